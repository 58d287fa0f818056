import type { Limits } from "../bundle/limits.js";
import type { OverrideRules } from "../resolver/model/overrides.js";
import type { BundleStorage } from "./bundle-storage.js";
import type { SigningKey } from "./storage-settings.js";

interface NamedStorage {
  /** What results and parameters call it. By default its type. */
  readonly name?: string | undefined;
}

export interface ParamsStorageOptions extends NamedStorage {
  readonly type: "params";
  /** Paths and wildcards of tarballs and package folders. */
  readonly bundles?: readonly string[] | undefined;
  /** The folder that relative paths in `bundles` start from. By default `cwd`. */
  readonly base?: string | undefined;
}

export interface LocalStorageOptions extends NamedStorage {
  readonly type: "local";
  /** By default a folder in the home, named as the storage is. */
  readonly root?: string | undefined;
}

export interface ServerStorageOptions extends NamedStorage {
  readonly type: "server";
  /** For the storage named `server`, by default the registry in npm's own configuration. */
  readonly url?: string | URL | undefined;
  /** It is sent only to the origin of `url`. */
  readonly token?: string | undefined;
  /** Whether `ROOKERY_TOKEN` is for this server. By default it is for the one named `server`. */
  readonly envAuth?: boolean | undefined;
  /** Asked when `url` is unavailable. */
  readonly mirror?: string | URL | undefined;
  /** The registries that answer for some scopes in this one's place, by `@scope`. */
  readonly scopes?: Readonly<Record<string, string | URL>> | undefined;
  readonly offline?: boolean | undefined;
  /** Nothing is published to `url`. */
  readonly readOnly?: boolean | undefined;
  readonly verifySignatures?: boolean | undefined;
  /** Whether `url` is a Rookery server, which is asked to resolve. By default its replies tell. */
  readonly isRookery?: boolean | undefined;
  /** Search among all versions, where the default is to check the server's answer. */
  readonly alwaysSearch?: boolean | undefined;
  /** Trusted in place of the registry's own keys: npm's key objects, or public keys in base64 or PEM. */
  readonly keys?: readonly (SigningKey | string)[] | undefined;
  /** A younger version is passed over. A duration such as `3d`, or a number of minutes. */
  readonly minimumAge?: string | number | undefined;
  /** How long the server may stay silent. */
  readonly timeoutMs?: number | undefined;
  /** How often a request is retried after an outage. */
  readonly retries?: number | undefined;
}

/** One of Rookery's storages, or a nested list, which is visible from before it and sees nothing outside itself. */
export type StorageOptions =
  ParamsStorageOptions | LocalStorageOptions | ServerStorageOptions | readonly StorageOptions[];

/** The caller's own storages may stand among Rookery's, at any depth. */
type AnyStorage = StorageOptions | BundleStorage | readonly AnyStorage[];

/** What a caller may set. Options win over parameters, parameters over the environment, and that over the file. */
export interface ConfigurationOptions {
  /** Where state is kept. By default `ROOKERY_HOME`, or else `~/.rookery`. */
  readonly home?: string | undefined;
  /** What relative paths start from, and where the search for `rookery.config.json` begins. */
  readonly cwd?: string | undefined;
  /** In the order of lookup. By default params, local, server. */
  readonly storages?: readonly AnyStorage[] | undefined;
  /** The address of the storage named `server`, or else of the only server in the list. */
  readonly server?: string | URL | undefined;
  /** For every server: make no request, and answer from what is cached. */
  readonly offline?: boolean | undefined;
  /** The packages whose install scripts may run, by their real names. By default none. */
  readonly allowScripts?: readonly string[] | undefined;
  /** Lays out writable copies in place of links into the store. It wins over a project's own setting. */
  readonly copyFiles?: boolean | undefined;
  /** The most that the results of builds take in the home: bytes, or a size such as `500MB`. By default 5 GB. */
  readonly buildCacheSize?: string | number | undefined;
  /** Whether a build writes to its server's cache, only reads it, or leaves it alone. By default `write`. */
  readonly sharedCache?: "write" | "read" | "off" | undefined;
  /** The Rookery server whose cache a build uses. By default the project's own server. */
  readonly sharedCacheServer?: string | URL | undefined;
  /** The flat form, as `-U key=value` gives it: `storages`, `corp.url`, `limits.files`, `overrides.NAME`. */
  readonly parameters?: Readonly<Record<string, string>> | undefined;
  readonly limits?: Partial<Limits> | undefined;
  /** For every resolution, in the form of npm's `overrides`. The overrides of a single call win over these. */
  readonly overrides?: OverrideRules | undefined;
  /** Hears what no result reports, such as a wait for a server or another process, or an ignored login. */
  readonly onWarning?: ((message: string) => void) | undefined;
  /** Gets each `npm-notice` that a registry sends, once. It is the registry's own text. */
  readonly onNotice?: ((text: string) => void) | undefined;
}
