// Every setting. Reading, checking, the hint for an unknown key, `config` and the flat form all follow this table.
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import { address, age, count, flag, path, routes, secret, type ValueKind, wildcards } from "./kinds.js";
import { signingKeys } from "./signing-keys.js";
import type { LocalSettings, ParamsSettings, ServerSettings, StorageSettings } from "./storage-settings.js";

export interface StorageSetting<Storage, Value = unknown> {
  readonly kind: ValueKind<Value>;
  /** Its value in a storage that has been configured. */
  of(storage: Storage): Value | undefined;
}

export type Table<Storage> = Readonly<Record<string, StorageSetting<Storage>>>;

export type ValuesOf<Settings> = {
  readonly [Name in keyof Settings]:
    (Settings[Name] extends StorageSetting<never, infer Value> ? Value : never) | undefined;
};

/** A longer delay makes Node's timers fire at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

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
  keys: { kind: signingKeys, of: (server) => server.keys },
  minimumAge: { kind: age, of: (server) => server.minimumAgeMs },
  timeoutMs: { kind: count(1, LONGEST_TIMER_MS), of: (server) => server.timeoutMs },
  retries: { kind: count(0, 100), of: (server) => server.retries },
} satisfies Table<ServerSettings>;

export type StorageType = StorageSettings["type"];

export const STORAGE_SETTINGS: Readonly<Record<StorageType, Table<StorageSettings>>> = {
  params: PARAMS_SETTINGS,
  local: LOCAL_SETTINGS,
  server: SERVER_SETTINGS,
};

export const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS) as (keyof Limits)[];

/** The settings that stand alone, under the same name in every form. */
export const PLAIN_KEYS = ["home", "storages", "server", "offline", "allowScripts"];

export const LIMIT_KEYS = LIMIT_NAMES.map((name) => `limits.${name}`);

export function keysOf({ name, type }: Pick<StorageSettings, "name" | "type">): string[] {
  return Object.keys(STORAGE_SETTINGS[type]).map((setting) => `${name}.${setting}`);
}
