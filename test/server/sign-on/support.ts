import { expect, onTestFinished } from "vitest";
import type { ServerOptions } from "../../../server/index.js";
import { FormBrowser } from "../../support/form-browser.js";
import { startIdentityProvider } from "../../support/identity-provider.js";
import { startTestServer } from "../../support/server.js";
import { ADMIN, send, statusOf } from "../../support/shared-catalog.js";

export const PATIENCE = { timeout: 30_000, interval: 20 };
export const OFTEN = { oidcCheckInterval: "40ms" };
export const ANN = { preferred_username: "Ann", email: "ann@example.com", email_verified: true };

export async function startProvider(...settings: Parameters<typeof startIdentityProvider>) {
  const provider = await startIdentityProvider(...settings);
  onTestFinished(provider.close);
  return provider;
}

/** A provider that knows Ann as the subject `1`, and a server that uses it. */
export async function startScene(options: Partial<ServerOptions> = {}, claims: object = {}, refreshes = true) {
  const provider = await startProvider({ 1: { ...ANN, ...claims } }, { refreshes });
  const log: string[] = [];
  const settings = { ...provider.options, log: { write: (line: string) => log.push(line) }, ...options };
  const server = await startTestServer(settings);
  return { provider, server, url: server.url, log, settings };
}

/** Follows redirects with its cookies, as far as a sign-on needs. */
export class Traveller {
  readonly #cookies = new Map<string, string>();

  async request(url: string, init: RequestInit = {}): Promise<Response> {
    const cookie = [...this.#cookies].map((pair) => pair.join("=")).join("; ");
    const response = await fetch(url, { ...init, redirect: "manual", headers: { cookie } });
    for (const line of response.headers.getSetCookie()) {
      const [, name = "", value = ""] = /^([^=]+)=([^;]*)/.exec(line) ?? [];
      if (value === "") this.#cookies.delete(name);
      else this.#cookies.set(name, value);
    }
    return response;
  }

  /** Logs in at the provider, and gives the address that it sends the browser back to. */
  async visitProvider(server: string, subject: string, query = "", alter = (url: string) => url): Promise<string> {
    let url = `${server}/-/web/login/oidc${query}`;
    while (!url.includes("/login/oidc/callback?")) {
      const login = url.includes("/interaction/") ? { method: "POST", body: new URLSearchParams({ subject }) } : {};
      const response = await this.request(url, login);
      expect(response.status, await response.text()).toBe(303);
      url = alter(new URL(response.headers.get("location") ?? "", url).href);
    }
    return url;
  }

  browserAt(server: string): FormBrowser {
    const [session = []] = [...this.#cookies].filter(([name]) => /^rookery-\w+$/.test(name));
    return Object.assign(new FormBrowser(server), { cookie: session.join("=") });
  }
}

export async function trySignOn(url: string, subject = "1") {
  const traveller = new Traveller();
  const response = await traveller.request(await traveller.visitProvider(url, subject));
  return { status: response.status, text: await response.text(), browser: traveller.browserAt(url) };
}

export async function signOn(url: string, subject = "1"): Promise<FormBrowser> {
  const { status, text, browser } = await trySignOn(url, subject);
  expect(status, text).toBe(303);
  return browser;
}

export async function read<Body = Record<string, string>>(...request: Parameters<typeof send>): Promise<Body> {
  return (await (await send(...request)).json()) as Body;
}

/** The token of a terminal's login, which `browser` approves. */
export async function loginToken(url: string, browser: FormBrowser): Promise<string> {
  const { loginUrl = "", doneUrl = "" } = await read(url, "POST /-/v1/login", {});
  await browser.answer(loginUrl, "approve");
  const { token = "" } = await read(url, `GET ${doneUrl.slice(doneUrl.indexOf("/-/"))}`);
  expect(await works(url, token)).toBe(true);
  return token;
}

export async function works(url: string, token: string | undefined): Promise<boolean> {
  return (await statusOf(url, "GET /-/whoami", undefined, token ?? "")) === 200;
}

export async function listed(url: string, things: string, field = things): Promise<Record<string, unknown>[]> {
  return (await read<Record<string, Record<string, unknown>[]>>(url, `GET ${ADMIN}/${things}`))[field]!;
}

export async function userOf(url: string, name: string): Promise<object | undefined> {
  return (await listed(url, "users")).find((user) => user.name === name);
}
