import { dirname, resolve } from "node:path";
import type { Field } from "../../bundle/field.js";
import { httpUrl } from "../../http/address.js";
import type { NpmSetting } from "../npm/npmrc.js";
import { builtInRegistry } from "../npm/registries.js";
import type { Expanded } from "../variables.js";

/** What may log in to a registry. `pair` is `user:password`, plain or in base64. */
export interface RegistryLogin {
  readonly token: Expanded | undefined;
  readonly pair: Expanded | undefined;
}

/** Another manager's file as npm's settings. */
export class Translation {
  readonly #settings = new Map<string, NpmSetting>();

  constructor(
    private readonly path: string,
    private readonly expandText: (template: string) => Expanded,
  ) {}

  get settings(): NpmSetting[] {
    return [...this.#settings.values()];
  }

  expand(field: Field | undefined): Expanded | undefined {
    return field && this.expandText(field.texts().join("\n\n"));
  }

  set(key: string, found: Expanded | undefined): void {
    if (!found || this.#settings.has(key)) return;
    const [{ text, unset }, base] = [found, dirname(this.path)];
    const value = key === "cafile" ? resolve(base, text) : text.trim();
    this.#settings.set(key, { key, value, unset, origin: this.path, base });
  }

  /** With no scope, the registry of all other names. */
  route(scope: string | undefined, registry: Expanded | undefined): void {
    this.set(scope === undefined ? "registry" : `${withAt(scope)}:registry`, registry);
  }

  /** Ties credentials to the address that stands beside them, whatever another file makes the registry. */
  login(registry: Expanded | undefined, { token, pair }: RegistryLogin, scope?: string): void {
    const url = registry?.unset === undefined ? httpUrl(registry?.text.replace(/^\/\//, "https://")) : undefined;
    const isGiven = (found: Expanded | undefined): found is Expanded => Boolean(found?.text) && !found?.unset;
    if (!url) return;
    const address = `//${url.host}${url.pathname.replace(/\/?$/, "/")}`;
    // Two scopes may share a registry and not a token.
    const isTaken = this.#settings.has(`${address}:_authToken`) || this.#settings.has(`${address}:_auth`);
    const prefix = scope !== undefined && isTaken ? `${address}:${withAt(scope)}` : address;
    if (isGiven(token)) this.set(`${prefix}:_authToken`, token);
    else if (isGiven(pair)) this.set(`${prefix}:_auth`, { ...pair, text: inBase64(pair.text) });
  }

  /** Credentials at the top of a file that names no registry were written for the public one. */
  loginToDefault(registry: Expanded | undefined, credentials: RegistryLogin): void {
    if (!credentials.token && !credentials.pair) return;
    this.login(registry ?? { text: builtInRegistry(new Map()).url.href, unset: undefined }, credentials);
  }
}

function withAt(scope: string): string {
  return scope.replace(/^@?/, "@");
}

function inBase64(pair: string): string {
  return pair.includes(":") ? Buffer.from(pair).toString("base64") : pair;
}
