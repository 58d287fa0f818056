// A server's settings, and which credentials go to which address.
import { bearerAuthorization } from "../http/authorization.js";
import type { NetworkSettings, Registry } from "../http/settings.js";
import { address, secret } from "./kinds.js";
import { misconfigured } from "./mistakes.js";
import type { NpmSettings } from "./npm/npmrc.js";
import {
  builtInRegistry,
  chosenRegistry,
  type Login,
  loginFor,
  type NpmRegistry,
  scopedRegistries,
} from "./npm/registries.js";
import { isBlank, type SettingsReader, type SourcedValue } from "./reader.js";
import type { ServerSettings } from "./storage-settings.js";
import { SERVER_SETTINGS } from "./table.js";

export interface SettingsContext {
  readonly reader: SettingsReader;
  readonly env: NodeJS.ProcessEnv;
  readonly npm: NpmSettings;
  readonly network: NetworkSettings;
  /** The name of the storage that `--server` and its like give the address of. */
  readonly defaultServer: string | undefined;
}

export function readServerSettings(name: string, surroundings: SettingsContext): ServerSettings {
  const { reader, env, npm, network, defaultServer } = surroundings;
  const generalUrl = name === defaultServer ? "server" : undefined;
  const foundUrl = reader.find(`${name}.url`, generalUrl);
  const named = foundUrl && !isBlank(foundUrl) ? foundUrl : undefined;

  /** What a source says beside an address is meant for that address, and stays behind when another takes its place. */
  function forThisAddress(setting: string): SourcedValue | undefined {
    const found = reader.find(`${name}.${setting}`);
    const own = found?.source.get(`${name}.url`) ?? (generalUrl && found?.source.get(generalUrl));
    if (!own || isBlank(own)) return found;
    return named && address.read(own).href === address.read(named).href ? found : undefined;
  }

  const [foundToken, foundScopes] = [forThisAddress("token"), forThisAddress("scopes")];
  const { token, mirror, minimumAge, ...values } = reader.readStorage(name, SERVER_SETTINGS, {
    url: named,
    token: foundToken,
    scopes: foundScopes,
    mirror: forThisAddress("mirror"),
    offline: reader.find(`${name}.offline`, "offline"),
  });
  const registry = values.url
    ? { url: values.url, login: loginFor(values.url, npm), isBuiltIn: false }
    : npmRegistry(name, surroundings);

  // A project's files are other people's work, so an address that they choose never gets the user's token unasked.
  const isUsersChoice = named !== undefined && named.source.type !== "file";
  const envAuth = isUsersChoice && (values.envAuth ?? (name === "server" || named.key === "server"));
  const ambient = envAuth ? ambientLogin(env) : undefined;
  const own =
    token && foundToken ? { authorization: bearerAuthorization(token), origin: foundToken.origin } : undefined;
  const login = (foundToken?.source.type === "file" ? (ambient ?? own) : (own ?? ambient)) ?? registry.login;
  if (login) reader.origins.set(`${name}.token`, login.origin);

  const at = (url: URL): Registry => ({ url, authorization: loginFor(url, npm)?.authorization });
  // Whoever names a server for one command or program means that server, also for a scoped bundle.
  const isNamedHere = named?.source.type === "options" || named?.source.type === "parameters";
  const npmRoutes = name === "server" && !isNamedHere && !foundScopes ? npmScopes(name, surroundings) : undefined;
  return {
    ...values,
    type: "server",
    name,
    url: registry.url,
    authorization: login?.authorization,
    envAuth,
    readOnly: values.readOnly ?? registry.isBuiltIn,
    mirror: mirror && at(mirror),
    scopes: values.scopes?.size ? new Map([...values.scopes].map(([scope, url]) => [scope, at(url)])) : npmRoutes,
    minimumAgeMs: minimumAge,
    network,
  };
}

function ambientLogin({ ROOKERY_TOKEN: value }: NodeJS.ProcessEnv): Login | undefined {
  if (!value?.trim()) return undefined;
  const token = secret.read({ key: "ROOKERY_TOKEN", value, origin: "environment", base: "" });
  return { authorization: bearerAuthorization(token), origin: "ROOKERY_TOKEN" };
}

function npmRegistry(name: string, { npm, reader }: SettingsContext): NpmRegistry & { isBuiltIn: boolean } {
  // A private storage must not turn into the public registry because its address was forgotten.
  if (name !== "server") throw misconfigured(`The storage ${name} has no address`, `Set ${name}.url.`);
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
