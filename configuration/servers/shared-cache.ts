// Which servers a build asks for a shared cache, and with which credentials.
import type { NetworkSettings } from "../../http/settings.js";
import { address, invalidSetting, type ValueKind } from "../kinds.js";
import type { SettingsReader } from "../reader.js";
import { environmentLogin } from "./server-settings.js";
import type { ServerSettings, StorageSettings } from "../storage-settings.js";

const MODES = ["write", "read", "off"] as const;

export interface SharedCacheSettings {
  readonly mode: (typeof MODES)[number];
  /** The first that is a Rookery server has the cache. */
  readonly servers: readonly CacheServer[];
}

type Reach = "url" | "authorization" | "network" | "timeoutMs" | "offline" | "readOnly" | "isRookery";

export interface CacheServer extends Pick<ServerSettings, Reach> {
  /** Whether `sharedCacheServer` names it. */
  readonly isForCache: boolean;
  /** Whether that, a flag, an option or a variable of Rookery's names it. */
  readonly isChosen: boolean;
}

interface SharedCacheContext {
  readonly reader: SettingsReader;
  readonly env: NodeJS.ProcessEnv;
  readonly network: NetworkSettings;
  readonly offline: boolean | undefined;
}

const cacheMode: ValueKind<SharedCacheSettings["mode"]> = {
  read(written) {
    const mode = MODES.find((each) => each === written.value);
    if (mode) return mode;
    throw invalidSetting(written, "must be write, read or off", "To name a server, set sharedCacheServer.");
  },
  write: String,
};

export function readSharedCache(
  storages: readonly StorageSettings[],
  { reader, env, network, offline }: SharedCacheContext,
): SharedCacheSettings {
  const mode = reader.get("sharedCache", cacheMode) ?? "write";
  const servers = storages.filter((storage) => storage.type === "server");
  const url = reader.get("sharedCacheServer", address);
  if (!url) {
    // Only npm's built-in registry, which nobody named, is read-only without being set so.
    const named = servers.filter(({ name, readOnly }) => !readOnly || reader.origins.has(`${name}.readOnly`));
    const isChosen = ({ envAuth, isNamedHere }: ServerSettings): boolean => Boolean(envAuth) || Boolean(isNamedHere);
    return { mode, servers: named.map((server) => ({ ...server, isForCache: false, isChosen: isChosen(server) })) };
  }
  // As for a storage, an address from a project's file never gets `ROOKERY_TOKEN`. Nor does a second server.
  const takesVariable = reader.find("sharedCacheServer")?.source.type !== "file" && !servers.some((it) => it.envAuth);
  const login = (takesVariable ? environmentLogin(env) : undefined) ?? network.loginFor?.(url);
  const storage = servers.find((server) => server.url.href === url.href);
  const authorization = storage?.authorization ?? login?.authorization;
  return { mode, servers: [{ url, network, offline, ...storage, authorization, isForCache: true, isChosen: true }] };
}
