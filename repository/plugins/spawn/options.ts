import { describeValue, quote, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import { type PluginAccess, type PluginPermissions, type PluginVariables, readAccess } from "../permissions/options.js";

export interface SpawnOptions {
  /** A child process, the default, or a worker thread. */
  readonly mode?: "process" | "worker" | undefined;
  /** The plugin finds each as an async function of `globalThis.pluginHost`. */
  readonly functions?: object | undefined;
  /** The most that its heap may take. By default, Node's limit. */
  readonly memoryMb?: number | undefined;
  /** How long a call may take. By default 30 seconds, and `Infinity` is no limit. */
  readonly timeoutMs?: number | undefined;
  /** How long it may take to start. By default `timeoutMs`, but at least 5 seconds. */
  readonly startTimeoutMs?: number | undefined;
  /** What a process may reach. Without it, all that the host may. */
  readonly permissions?: PluginPermissions | undefined;
  /** Its only variables. By default it has the host's, or none with `permissions`. */
  readonly env?: PluginVariables | undefined;
}

/** A module's exports as the host of a spawned plugin sees them. One that is no function gives its value. */
export type SpawnedPlugin<Exports = Record<string, (...values: unknown[]) => unknown>> = {
  readonly [Name in Exclude<keyof Exports, "then">]: Exports[Name] extends (...values: infer Values) => infer Result
    ? (...values: Values) => Promise<Awaited<Result>>
    : () => Promise<Awaited<Exports[Name]>>;
};

/** A spawned plugin's process or worker has ended. */
export interface PluginExit {
  readonly name: string;
  readonly version: string;
  /** Absent if it was stopped or replaced. */
  readonly error?: Error | undefined;
}

/** @internal Where a version of a plugin is. The folder differs whenever its content or a dependency does. */
export interface PluginLocation {
  readonly name: string;
  readonly version: string;
  readonly folder: string;
}

/** @internal */
export interface SpawnSettings extends SpawnOptions, PluginAccess {
  readonly home: string;
  readonly timeoutMs: number;
  readonly startTimeoutMs: number;
}

const OPTIONS = ["mode", "functions", "memoryMb", "timeoutMs", "startTimeoutMs", "permissions", "env"];
const DEFAULT_TIMEOUT_MS = 30_000;
/** A short limit for calls must leave Node time to start on a busy machine. */
const LEAST_START_MS = 5000;

/** @internal Checks the options, for callers in plain JavaScript, and fills in the defaults. */
export function spawnSettingsOf(
  options: SpawnOptions,
  { cwd, home }: { cwd: string; home: string },
  onWarning: (message: string) => void,
): SpawnSettings {
  const whole: unknown = options;
  if (!isJsonObject(whole)) {
    throw new RookeryError(
      "INVALID_CONFIGURATION",
      `The options of spawn must be an object, not ${describeValue(options)}`,
    );
  }
  const given: Partial<Record<keyof SpawnOptions, unknown>> = options;
  const invalid = (name: keyof SpawnOptions, wanted: string): RookeryError =>
    new RookeryError("INVALID_CONFIGURATION", `${name} must be ${wanted}, not ${describeValue(given[name])}`);
  for (const name of Object.keys(options)) {
    if (!OPTIONS.includes(name)) onWarning(`spawn ignores the option ${quote(name)}, and takes ${OPTIONS.join(", ")}`);
  }
  const { mode = "process", functions = {} } = given;
  if (mode !== "process" && mode !== "worker") throw invalid("mode", '"process" or "worker"');
  if (typeof functions !== "object" || functions === null) throw invalid("functions", "an object of functions");
  for (const name of ["memoryMb", "timeoutMs", "startTimeoutMs"] as const) {
    const limit = given[name];
    if (limit !== undefined && !(typeof limit === "number" && limit > 0)) throw invalid(name, "a number above 0");
  }
  const { timeoutMs = DEFAULT_TIMEOUT_MS, startTimeoutMs = Math.max(timeoutMs, LEAST_START_MS) } = options;
  const memoryMb =
    options.memoryMb === undefined || options.memoryMb === Infinity ? undefined : Math.ceil(options.memoryMb);
  return { ...options, ...readAccess(options, cwd), home, memoryMb, timeoutMs, startTimeoutMs };
}
