// The table of all settings. Parsing, suggestions for unknown keys, `rookery config` and the flat form derive from it.
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import { address, age, count, flag, path, routes, secret, signingKeys, type ValueKind, wildcards } from "./kinds.js";
import type { LocalSettings, ParamsSettings, ServerSettings, StorageSettings } from "./storage-settings.js";

export interface StorageSetting<Storage, Value = unknown> {
  readonly kind: ValueKind<Value>;
  /** Reads the setting's value back from a configured storage. */
  of(storage: Storage): Value | undefined;
}

export type Table<Storage> = Readonly<Record<string, StorageSetting<Storage>>>;

export type ValuesOf<Settings> = {
  readonly [Name in keyof Settings]:
    (Settings[Name] extends StorageSetting<never, infer Value> ? Value : never) | undefined;
};

/** A longer delay makes Node's timers fire at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

export const PARAMS_SETTINGS = {
  bundles: { kind: wildcards, of: (params) => params.bundles },
  base: { kind: path, of: (params) => params.base },
} satisfies Table<ParamsSettings>;

export const LOCAL_SETTINGS = {
  root: { kind: path, of: (local) => local.root },
} satisfies Table<LocalSettings>;

export const SERVER_SETTINGS = {
  url: { kind: address, of: (server) => server.url },
  token: { kind: secret, of: (server) => server.authorization },
  envAuth: { kind: flag, of: (server) => server.envAuth ?? false },
  mirror: { kind: address, of: (server) => server.mirror?.url },
  scopes: { kind: routes, of: ({ scopes }) => scopes && new Map([...scopes].map(([scope, { url }]) => [scope, url])) },
  offline: { kind: flag, of: (server) => server.offline ?? false },
  readOnly: { kind: flag, of: (server) => server.readOnly ?? false },
  verifySignatures: { kind: flag, of: (server) => server.verifySignatures ?? false },
  isRookery: { kind: flag, of: (server) => server.isRookery },
  alwaysSearch: { kind: flag, of: (server) => server.alwaysSearch },
  keys: { kind: signingKeys, of: (server) => server.keys },
  minimumAge: { kind: age, of: (server) => server.minimumAgeMs },
  timeoutMs: { kind: count(1, MAX_TIMER_MS), of: (server) => server.timeoutMs },
  retries: { kind: count(0, 100), of: (server) => server.retries },
} satisfies Table<ServerSettings>;

export type StorageType = StorageSettings["type"];

export const STORAGE_SETTINGS: Readonly<Record<StorageType, Table<StorageSettings>>> = {
  params: PARAMS_SETTINGS,
  local: LOCAL_SETTINGS,
  server: SERVER_SETTINGS,
  own: {},
};

export const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];

/** The settings that belong to no storage or group. They have the same key in every source. */
export const PLAIN_KEYS = [
  "home",
  "storages",
  "server",
  "offline",
  "allowScripts",
  "copyFiles",
  "buildCacheSize",
  "sharedCache",
  "sharedCacheServer",
];

export const LIMIT_KEYS = LIMIT_NAMES.map((name) => `limits.${name}`);

export function keysOf({ name, type }: Pick<StorageSettings, "name" | "type">): string[] {
  return Object.keys(STORAGE_SETTINGS[type]).map((setting) => `${name}.${setting}`);
}
