// The account pages and the login through a browser, with passwords and with real clients.
import { once } from "node:events";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { openRepository } from "../../repository/index.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";
import { clientOf } from "../support/clients.js";
import { FormBrowser } from "../support/form-browser.js";
import { startRegistry } from "../support/registry.js";
import { startTestServer, type TestServer } from "../support/server.js";

const PASSWORD = "password-of-the-tests";
const DAY_MS = 86_400_000;

async function startScene(options = {}) {
  const server = await startTestServer(options);
  const token = await server.addUser("dev", { password: PASSWORD, groups: ["web"] });
  return { server, token, browser: await new FormBrowser(server.url).logIn("dev", PASSWORD) };
}

async function whoami({ url }: TestServer, token: string | undefined): Promise<string | undefined> {
  return (await (await fetch(`${url}/-/whoami`, { headers: { authorization: `Bearer ${token}` } })).json()).username;
}

function begin({ url }: TestServer, headers = {}): Promise<Response> {
  return fetch(`${url}/-/v1/login`, { method: "POST", body: "{}", headers });
}

function savedToken(home: string): string | undefined {
  return /_authToken="?([\w-]+)/.exec(readFileSync(join(home, ".npmrc"), "utf8"))?.[1];
}

/** The server runs in this process, and so has the same clock. */
function skip(ms: number): void {
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + ms });
  onTestFinished(() => void vi.useRealTimers());
}

test("a failed login keeps the name, and counts with the failures of the API", async () => {
  const { server, token, browser } = await startScene();
  const failed = await browser.post("/login", { username: "dev", password: "not-the-password" });
  expect([failed.status, failed.text.includes('value="dev"'), failed.text.includes("not-the")]).toEqual([
    401,
    true,
    false,
  ]);
  expect((await browser.post("/login", { username: "admin", password: token })).status).toBe(401);
  for (let tries = 1; tries < 10; tries++) {
    await fetch(`${server.url}/-/user/org.couchdb.user:dev`, { method: "PUT", body: '{"password":"wrong"}' });
  }
  const { status, headers } = await browser.post("/login", { username: "dev", password: PASSWORD });
  expect([status, headers.has("retry-after")]).toEqual([429, true]);
  await browser.logIn("dev", token);
});

test("a cookie is Secure behind a proxy only if that is trusted", async () => {
  for (const trustProxy of [["loopback"], []]) {
    const browser = new FormBrowser((await startTestServer({ trustProxy })).url);
    const { headers } = await browser.get("/login", { headers: { "x-forwarded-proto": "https" } });
    expect(/^__Host-.*; Secure/.test(headers.get("set-cookie") ?? "")).toBe(trustProxy.length > 0);
  }
});

test("a session ends with a change of password, with its time and with its user", async () => {
  const { server, token, browser } = await startScene();
  const other = await new FormBrowser(server.url).logIn("dev", token);
  const change = { current: PASSWORD, new: "another-password", again: "another-password" };
  const refusals = [
    [{ current: "wrong" }, 401],
    [{ again: "differs" }, 400],
    [{ new: "short", again: "short" }, 400],
  ] as const;
  for (const [fields, status] of refusals) {
    expect((await browser.post("/account/password", { ...change, ...fields })).status).toBe(status);
  }
  expect((await browser.post("/account/password", change)).status).toBe(303);
  expect([await browser.isLoggedIn(), await other.isLoggedIn()]).toEqual([true, false]);

  skip(7 * DAY_MS);
  expect(await browser.isLoggedIn()).toBe(false);
  await browser.logIn("dev", change.new);
  const headers = { authorization: `Bearer ${server.token}` };
  await fetch(`${server.url}/-/rookery/v1/admin/users/dev`, { method: "DELETE", headers });
  expect(await browser.isLoggedIn()).toBe(false);
});

test("the first administrator logs in with the token and sets a password, which an expiring token cannot", async () => {
  const server = await startTestServer();
  const browser = await new FormBrowser(server.url).logIn("admin", server.token);
  const brief = /rookery_[\w-]+/.exec((await browser.post("/account/tokens", { days: "1" })).text)?.[0] ?? "";
  const fields = { new: PASSWORD, again: PASSWORD };
  const guest = await new FormBrowser(server.url).logIn("admin", brief);
  expect((await guest.post("/account/password", fields)).status).toBe(403);
  skip(DAY_MS);
  expect(await guest.isLoggedIn()).toBe(false);
  expect((await browser.post("/account/password", fields)).status).toBe(303);
  await guest.logIn("admin", PASSWORD);
});

test("tokens are made as typed, and revoked by their owner alone", async () => {
  const { server, token, browser } = await startScene();
  for (const fields of [{ days: "0" }, { days: "1e9" }, { only: "Not/A/Name" }, { label: "x".repeat(201) }]) {
    const { status, text } = await browser.post("/account/tokens", { label: "kept", ...fields });
    expect([status, text.includes(`value="${fields.label ?? "kept"}"`)]).toEqual([400, true]);
  }
  const fields = { label: "ci", only: " @acme,  words ", days: "30", "read-only": "on" };
  const made = /rookery_[\w-]+/.exec((await browser.post("/account/tokens", fields)).text)?.[0];
  const headers = { authorization: `Bearer ${made}` };
  const listed = (await (await fetch(`${server.url}/-/npm/v1/tokens`, { headers })).json()).objects.at(-1);
  expect(listed).toMatchObject({ name: "ci", readonly: true, limitedTo: ["@acme", "words"] });
  expect(Math.round((Date.parse(listed.expires) - Date.now()) / DAY_MS)).toBe(30);

  const stranger = await new FormBrowser(server.url).logIn("stranger", await server.addUser("stranger"));
  expect((await stranger.post("/account/tokens/revoke", { key: listed.key })).status).toBe(404);
  await browser.post("/account/tokens/revoke", { key: listed.key });
  expect(await whoami(server, made)).toBeUndefined();

  const byToken = await new FormBrowser(server.url).logIn("dev", token);
  const { loginUrl } = await (await begin(server)).json();
  for (const [password, status] of [
    ["", 401],
    [PASSWORD, 303],
  ] as const) {
    expect((await byToken.post("/account/tokens", { password })).status).toBe(status);
    expect((await byToken.answer(loginUrl, "approve", { password })).status).toBe(status);
  }
});

test("an administrator pages through the users, and filters the audit log", async () => {
  const { server, browser: dev } = await startScene();
  for (let number = 10; number < 60; number++) await server.addUser(`user${number}`, { groups: ["many"] });
  const admin = await new FormBrowser(server.url).logIn("admin", server.token);
  async function rowsOf(path: string | undefined): Promise<string[]> {
    if (path === undefined) return [];
    const { text } = await admin.get(path);
    const next = /rel="next" href="\/-\/web([^"]+)"/.exec(text)?.[1]?.replaceAll("&amp;", "&");
    return [...(text.match(/<tr>(?!<th scope="col").*?<\/tr>/g) ?? []), ...(await rowsOf(next))];
  }
  const users = await rowsOf("/admin/users");
  expect([users.length, users.filter((row) => row.includes(">many<")).length]).toEqual([52, 50]);
  expect(users[1]).toMatch(/>dev<.*>user<.*>web</);
  expect(await rowsOf("/admin/audit?user=dev")).toEqual([expect.stringContaining("session.begin")]);
  expect((await rowsOf("/admin/audit?subject=many")).length).toBe(51);
  expect((await admin.get("/admin/audit?before=99999999999&user=%00")).status).toBe(200);
  expect((await dev.get("/admin/audit")).status).toBe(403);
});

test("a login for a command can be refused, expires, and cannot be begun without bound", async () => {
  const { server, browser } = await startScene();
  const [refused, late] = [await (await begin(server)).json(), await (await begin(server)).json()];
  expect((await new FormBrowser(server.url).answer(refused.loginUrl, "approve")).location).toBe("/-/web/login");
  await browser.answer(refused.loginUrl, "refuse");
  expect((await fetch(refused.doneUrl)).status).toBe(404);

  const statuses = [];
  for (let count = 0; count < 20; count++) statuses.push((await begin(server)).status);
  expect(statuses.slice(-2)).toEqual([200, 429]);
  skip(10 * 60_000);
  expect([(await browser.answer(late.loginUrl, "approve")).status, (await fetch(late.doneUrl)).status]).toEqual([
    404, 404,
  ]);

  const opened = await (await begin(server, { "npm-command": "login" })).json();
  expect((await fetch(opened.loginUrl)).url).toContain("/-/web/login?next=");
  skip(5 * 60_000);
  expect((await fetch(opened.doneUrl)).status).toBe(202);
});

test.each(["npm", "pnpm"] as const)("%s logs in through the browser", async (name) => {
  const { server, browser } = await startScene({ private: true });
  const { home, run } = clientOf(name, server.url);
  let answered: Promise<unknown> | undefined;
  await run("login", home, {}, (output) => {
    const [loginUrl] = /http\S+\/cli\/\S{43}/.exec(output) ?? [];
    if (loginUrl) answered ??= browser.answer(loginUrl, "approve");
  });
  expect(await whoami(server, savedToken(home))).toBe("dev");
});

test.each(["npm", "pnpm"] as const)("%s asks for a password once nobody has opened the page", async (name) => {
  const { server } = await startScene();
  const { home, run } = clientOf(name, server.url);
  await run("login", home, { "Username:": "dev", "Password:": PASSWORD }, (output) => {
    if (output.includes("/cli/")) skip(30_000);
  });
  expect(await whoami(server, savedToken(home))).toBe("dev");
});

test("Yarn logs in with a password", async () => {
  const { server } = await startScene();
  const { home, run } = clientOf("yarn4", server.url);
  const project = temporaryFolder({ "package.json": "{}", "yarn.lock": "" });
  await run("npm login", project, { "Username:": "dev\r", "Password:": `${PASSWORD}\r` });
  expect(await whoami(server, /rookery_[\w-]+/.exec(readFileSync(join(home, ".yarnrc.yml"), "utf8"))?.[0])).toBe("dev");
});

test("npm changes the password", async () => {
  const { server, token, browser } = await startScene();
  const { home, run } = clientOf("npm", server.url, token);
  const answers = { "Current password:": PASSWORD, "New password:": "another-password", "Again:": "another-password" };
  await expect(run("profile set password", home, { ...answers, "Current password:": "wrong" })).rejects.toThrow(/401/);
  await run("profile set password", home, answers);
  expect(await browser.isLoggedIn()).toBe(false);
  await browser.logIn("dev", "another-password");
});

test("rookery opens the page, and has its token from an approval at another server of the catalog", async () => {
  const { server } = await startScene();
  const browser = await new FormBrowser((await startTestServer({ data: server.data })).url).logIn("dev", PASSWORD);
  const HOME = temporaryFolder({ browser: '#!/bin/sh\necho "$1" > "$HOME/opened"' });
  const env = { HOME, BROWSER: join(HOME, "browser") };
  chmodSync(env.BROWSER, 0o755);
  const args = ["login", "--browser", "--server", server.url];

  const login = rookery(args, { env });
  const opened = () => /^http.*(?=\n)/.exec(readFileSync(join(HOME, "opened"), "utf8"))?.[0];
  const loginUrl = await vi.waitUntil(
    () =>
      Promise.resolve()
        .then(opened)
        .catch(() => undefined),
    30_000,
  );
  await browser.answer(loginUrl, "approve");
  expect(await login).toMatchObject({ status: 0, stderr: expect.stringContaining(loginUrl) });
  expect(await whoami(server, savedToken(HOME))).toBe("dev");

  const interrupted = await startRookery(args, { env });
  await once(interrupted.stderr, "data");
  interrupted.kill("SIGINT");
  expect(await Promise.all([once(interrupted, "close"), text(interrupted.stdout)])).toEqual([[null, "SIGINT"], ""]);
});

test("rookery falls back to a password where there is no other login", async () => {
  const { url } = await startRegistry({ "/-/user/org.couchdb.user:dev": { token: "given" } });
  const HOME = temporaryFolder();
  await rookery(["login", "--browser", "--server", url], { env: { HOME }, input: "dev\npassword\n" });
  expect(savedToken(HOME)).toBe("given");
});

test("a program hears of a refusal, can give up, and is handed no address but HTTP", async () => {
  const { server, browser } = await startScene();
  async function logIn(url: string, open: (url: string) => unknown, signal?: AbortSignal) {
    const repository = await openRepository({ server: url, home: temporaryFolder(), cwd: temporaryFolder() });
    return repository
      .loginInBrowser({ open: async (page) => void (await open(page)), signal })
      .finally(() => repository.close());
  }
  await expect(logIn(server.url, (page) => browser.answer(page, "refuse"))).rejects.toMatchObject({
    code: "ACCESS_DENIED",
  });
  const patience = new AbortController();
  await expect(logIn(server.url, () => patience.abort(), patience.signal)).rejects.toMatchObject({
    name: "AbortError",
  });

  const open = vi.fn();
  const odd = await startRegistry({ "/-/v1/login": { loginUrl: "file:///page.html", doneUrl: server.url } });
  await expect(logIn(odd.url, open)).rejects.toThrow(/no HTTP address/);
  expect(open).not.toHaveBeenCalled();
});
