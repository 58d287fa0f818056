import type { Limits } from "../../bundle/limits.js";
import type { OverrideRules } from "../../resolver/overrides.js";

export interface ServerStorageOptions {
  readonly type: "server";
  /** What results and parameters call it. By default its type. */
  readonly name?: string | undefined;
  /** By default, the registry in npm's own configuration. */
  readonly url?: string | URL | undefined;
  /** It is sent only to addresses under `url`. */
  readonly token?: string | undefined;
  /** How long the server may stay silent. By default a minute. */
  readonly timeoutMs?: number | undefined;
}

export type StorageOptions = ServerStorageOptions;

/** What a caller may set. An option wins over a parameter, that over the environment, and that over the file. */
export interface ConfigurationOptions {
  /** Where state is kept. By default `ROOKERY_HOME`, or else `~/.rookery`. */
  readonly home?: string | undefined;
  /** What relative paths start from. */
  readonly cwd?: string | undefined;
  /** In the order of lookup. By default, one server storage. */
  readonly storages?: readonly StorageOptions[] | undefined;
  /** The flat form, as `-U key=value` gives it: `server.url`, `limits.files`, `overrides.NAME`. */
  readonly parameters?: Readonly<Record<string, string>> | undefined;
  readonly limits?: Partial<Limits> | undefined;
  /** For every resolution, in the form of npm's field. Those of a call win over them. */
  readonly overrides?: OverrideRules | undefined;
}
