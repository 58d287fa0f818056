// The registries in npm's settings, and the credentials for each.
import { httpUrl } from "../../http/address.js";
import { authorizationInUrl, basicAuthorization, bearerAuthorization } from "../../http/authorization.js";
import { defaultRegistryUrl } from "../../http/registry-host.js";
import type { AddressLogin } from "../../http/settings.js";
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
  const url = defaultRegistryUrl();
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
export function loginFor(url: URL, npm: NpmSettings, scope?: string): (Login & AddressLogin) | undefined {
  for (const prefix of prefixesOf(url)) {
    const [token, pair, user, password] = ["_authToken", "_auth", "username", "_password"].map((name) => {
      const setting = npm.get(scope ? `${prefix}:${scope}:${name}` : `${prefix}:${name}`);
      return setting?.value && setting.unset === undefined ? setting : undefined;
    });
    if (token) return { authorization: bearerAuthorization(secret.read(token)), origin: token.origin, prefix };
    if (pair) return { authorization: `Basic ${secret.read(pair)}`, origin: pair.origin, prefix };
    if (user && password) {
      const authorization = basicAuthorization(user.value, Buffer.from(password.value, "base64").toString());
      return { authorization, origin: user.origin, prefix };
    }
  }
  return undefined;
}

/** Each `//host/path` that a setting for this address may start with, longest first. */
export function* prefixesOf({ host, pathname }: URL): Generator<string> {
  // A key may be written with or without its last slash, so each step drops a slash or the name before it.
  for (let prefix = `//${host}${pathname}`; prefix !== "//"; prefix = prefix.replace(/\/$|[^/]+$/, "")) yield prefix;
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
