// What each storage is opened with. Configuration has checked it all: paths are absolute, and addresses end in a slash.
import type { HttpSettings, Registry } from "../http/settings.js";
import type { BundleStorage } from "./bundle-storage.js";

/** In the order of lookup. A nested list is visible from before it, and sees nothing outside itself. */
export type StorageList = readonly (StorageSettings | StorageList)[];

/** A storage that appears twice in a list is the same object, and has the same storages after it in both places. */
export type StorageSettings = ParamsSettings | LocalSettings | ServerSettings | OwnSettings;

/** A storage of the caller's own. Only the option `storages` can give one, as it has no form as text. */
export interface OwnSettings {
  readonly type: "own";
  readonly name: string;
  readonly storage: BundleStorage;
}

export interface ParamsSettings {
  readonly type: "params";
  readonly name: string;
  /** Paths and wildcards of tarballs and package folders, as they were written. */
  readonly bundles: readonly string[];
  /** The folder that relative paths in `bundles` start from. */
  readonly base: string;
}

export interface LocalSettings {
  readonly type: "local";
  readonly name: string;
  readonly root: string;
}

export interface ServerSettings extends Registry, HttpSettings {
  readonly type: "server";
  readonly name: string;
  /** Whether `ROOKERY_TOKEN` is meant for `url`. It is kept so that another process which opens this lookup agrees. */
  readonly envAuth?: boolean | undefined;
  /** Whether a flag or an option named `url`, which then wins over a `publishConfig`. */
  readonly isNamedHere?: boolean | undefined;
  /** The registries that answer for some scopes in this one's place, by `@scope`. */
  readonly scopes?: ReadonlyMap<string, Registry> | undefined;
  /** Asked when `url` is unavailable. */
  readonly mirror?: Registry | undefined;
  readonly offline?: boolean | undefined;
  readonly verifySignatures?: boolean | undefined;
  /** Whether `url` is a Rookery server, which is asked to resolve. By default its replies tell. */
  readonly isRookery?: boolean | undefined;
  /** Search among all versions, where the default is to check the server's answer. */
  readonly alwaysSearch?: boolean | undefined;
  /** Trusted in place of the keys that the registry lists. */
  readonly keys?: readonly SigningKey[] | undefined;
  /** A version that was published more recently is passed over. */
  readonly minimumAgeMs?: number | undefined;
}

/** One entry of a registry's `/-/npm/v1/keys`. */
export interface SigningKey {
  /** Undefined for a pinned key that was given without an id. Such a key is tried on every signature. */
  readonly keyid?: string | undefined;
  /** The public key: SPKI, DER, in base64. */
  readonly key: string;
  readonly expires?: string | null | undefined;
  /** Set on a key that a Rookery server lists for its upstream. Its signature is checked, but is not enough. */
  readonly upstream?: boolean | undefined;
}

/** Passes over the versions that were published too recently. */
export interface MinimumAge {
  readonly ms: number;
  readonly isExempt: (name: string, version: string) => boolean;
}

/** The registry that answers for a package's name, or for a scope such as `@acme`. */
export function registryFor(server: ServerSettings, name: string): Registry {
  const [scope = ""] = name.split("/");
  return server.scopes?.get(scope) ?? server;
}
