// The registries in npm's settings, and the credentials for each.
import { createRequire } from "node:module";
import { httpUrl } from "../../http/address.js";
import { authorizationInUrl, basicAuthorization, bearerAuthorization } from "../../http/authorization.js";
import { address, invalidSetting, secret } from "../kinds.js";
import type { NpmSetting, NpmSettings } from "./setting.js";

export interface Login {
  /** The whole header. */
  readonly authorization: string;
  readonly origin: string;
}

export interface NpmRegistry {
  readonly url: URL;
  readonly origin: string;
  readonly login: Login | undefined;
}

/** The `registry` setting, if it is set. */
export function chosenRegistry(npm: NpmSettings): NpmRegistry | undefined {
  const setting = npm.get("registry");
  return setting && (setting.value || setting.unset) ? readRegistry(setting, npm) : undefined;
}

/** npm's default registry. Loading npm's definitions takes about 20 ms, so call this only when it is needed. */
export function builtInRegistry(npm: NpmSettings): NpmRegistry {
  const load = createRequire(import.meta.url);
  const definitions = load("@npmcli/config/lib/definitions/definitions.js") as { registry: { default: string } };
  const url = new URL(definitions.registry.default);
  return { url, origin: "npm's default", login: loginFor(url, npm) };
}

/** By `@scope`. */
export function scopedRegistries(npm: NpmSettings): Map<string, NpmRegistry> {
  const routes = [...npm.values()].filter(
    ({ key, value, unset }) => /^@[^/:]+:registry$/.test(key) && (value || unset),
  );
  return new Map(routes.map((setting) => [setting.key.replace(":registry", ""), readRegistry(setting, npm)]));
}

/** The credentials under the longest `//host/path` prefix of the address. With `scope`, only that scope's own count. */
export function loginFor({ host, pathname }: URL, npm: NpmSettings, scope?: string): Login | undefined {
  // A key may be written with or without its last slash, so each step drops a slash or the name before it.
  for (let prefix = `//${host}${pathname}`; prefix !== "//"; prefix = prefix.replace(/\/$|[^/]+$/, "")) {
    const [token, pair, user, password] = ["_authToken", "_auth", "username", "_password"].map((name) => {
      const setting = npm.get(scope ? `${prefix}:${scope}:${name}` : `${prefix}:${name}`);
      return setting?.value && setting.unset === undefined ? setting : undefined;
    });
    if (token) return { authorization: bearerAuthorization(secret.read(token)), origin: token.origin };
    if (pair) return { authorization: `Basic ${secret.read(pair)}`, origin: pair.origin };
    if (user && password) {
      const authorization = basicAuthorization(user.value, Buffer.from(password.value, "base64").toString());
      return { authorization, origin: user.origin };
    }
  }
  return undefined;
}

function readRegistry(setting: NpmSetting, npm: NpmSettings): NpmRegistry {
  const { origin, unset } = setting;
  if (unset !== undefined) throw invalidSetting(setting, `needs the variable ${unset}, which is not set`);
  // npm takes a user and password in the address. They move to the header, where no message shows them.
  const written = httpUrl(setting.value);
  const authorization = written?.username && authorizationInUrl(written);
  const inline = authorization ? { authorization, origin } : undefined;
  const url = address.read(written ? { ...setting, value: written.origin + written.pathname } : setting);
  const scope = /^@[^:]+/.exec(setting.key)?.[0];
  return { url, origin, login: loginFor(url, npm, scope) ?? loginFor(url, npm) ?? inline };
}
