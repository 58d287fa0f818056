// A server's settings, and which credentials go to which address.
import { bearerAuthorization } from "../../http/authorization.js";
import type { NetworkSettings, Registry } from "../../http/settings.js";
import { configurationError } from "../errors.js";
import { address, secret } from "../kinds.js";
import {
  builtInRegistry,
  chosenRegistry,
  type Login,
  loginFor,
  type NpmRegistry,
  scopedRegistries,
} from "../npm/registries.js";
import type { NpmSettings } from "../npm/setting.js";
import { isBlank, type SettingsReader, type SourcedValue } from "../reader.js";
import type { ServerSettings } from "../storage-settings.js";
import { SERVER_SETTINGS } from "../table.js";

interface SettingsContext {
  readonly reader: SettingsReader;
  readonly env: NodeJS.ProcessEnv;
  readonly npm: NpmSettings;
  readonly network: NetworkSettings;
  /** The storage whose address is set by `--server`, `ROOKERY_SERVER` or the `server` option. */
  readonly defaultServer: string | undefined;
}

export function readServerSettings(name: string, context: SettingsContext): ServerSettings {
  const { reader, env, npm, network, defaultServer } = context;
  const generalUrl = name === defaultServer ? "server" : undefined;
  const foundUrl = reader.find(`${name}.url`, generalUrl);
  const named = foundUrl && !isBlank(foundUrl) ? foundUrl : undefined;

  /**
   * A token, mirror or scope that a source sets beside an address belongs to that address. It is ignored if a stronger
   * source sets a different address.
   */
  function forThisAddress(setting: string): SourcedValue | undefined {
    const found = reader.find(`${name}.${setting}`);
    const own = found?.source.get(`${name}.url`) ?? (generalUrl && found?.source.get(generalUrl));
    if (!own || isBlank(own)) return found;
    return named && address.read(own).href === address.read(named).href ? found : undefined;
  }

  const foundToken = forThisAddress("token");
  const foundScopes = forThisAddress("scopes");
  const { token, mirror, minimumAge, ...values } = reader.readStorage(name, SERVER_SETTINGS, {
    url: named,
    token: foundToken,
    scopes: foundScopes,
    mirror: forThisAddress("mirror"),
    isRookery: forThisAddress("isRookery"),
    offline: reader.find(`${name}.offline`, "offline"),
  });
  const registry = values.url
    ? { url: values.url, login: loginFor(values.url, npm), isBuiltIn: false }
    : npmRegistry(name, context);

  // A project's files may be written by others, so an address from a file never gets the user's `ROOKERY_TOKEN`.
  const isUsersChoice = named !== undefined && named.source.type !== "file";
  const envAuth = isUsersChoice && (values.envAuth ?? (name === "server" || named.key === "server"));
  const fromEnvironment = envAuth ? environmentLogin(env) : undefined;
  const own =
    token && foundToken ? { authorization: bearerAuthorization(token), origin: foundToken.origin } : undefined;
  const login =
    (foundToken?.source.type === "file" ? (fromEnvironment ?? own) : (own ?? fromEnvironment)) ?? registry.login;
  if (login) reader.origins.set(`${name}.token`, login.origin);

  const at = (url: URL): Registry => ({ url, authorization: loginFor(url, npm)?.authorization });
  // A server that is named for one command or program also serves scoped bundles, whatever npm's settings say.
  const isNamedHere = named?.source.type === "options" || named?.source.type === "parameters";
  const npmRoutes = name === "server" && !isNamedHere && !foundScopes ? npmScopes(name, context) : undefined;
  return {
    ...values,
    type: "server",
    name,
    url: registry.url,
    authorization: login?.authorization,
    envAuth,
    isNamedHere,
    readOnly: values.readOnly ?? registry.isBuiltIn,
    mirror: mirror && at(mirror),
    scopes: values.scopes?.size ? new Map([...values.scopes].map(([scope, url]) => [scope, at(url)])) : npmRoutes,
    minimumAgeMs: minimumAge,
    network,
  };
}

export function environmentLogin({ ROOKERY_TOKEN: value }: NodeJS.ProcessEnv): Login | undefined {
  if (!value?.trim()) return undefined;
  const token = secret.read({ key: "ROOKERY_TOKEN", value, origin: "environment", base: "" });
  return { authorization: bearerAuthorization(token), origin: "ROOKERY_TOKEN" };
}

function npmRegistry(name: string, { npm, reader }: SettingsContext): NpmRegistry & { isBuiltIn: boolean } {
  // A private storage must not turn into the public registry because its address was forgotten.
  if (name !== "server") throw configurationError(`The storage ${name} has no address`, `Set ${name}.url.`);
  const chosen = chosenRegistry(npm);
  const registry = chosen ?? builtInRegistry(npm);
  reader.origins.set(`${name}.url`, registry.origin);
  return { ...registry, isBuiltIn: !chosen };
}

function npmScopes(name: string, { npm, reader }: SettingsContext): Map<string, Registry> | undefined {
  const routes = [...scopedRegistries(npm)];
  if (routes.length === 0) return undefined;
  reader.origins.set(`${name}.scopes`, [...new Set(routes.map(([, { origin }]) => origin))].join(", "));
  return new Map(routes.map(([scope, { url, login }]) => [scope, { url, authorization: login?.authorization }]));
}
