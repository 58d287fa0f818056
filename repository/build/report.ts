// The options and the report of a build.
import type { Writable } from "node:stream";
import { RookeryError } from "../../bundle/errors.js";
import type { FilterOptions, OverlaidBundle } from "../project/options.js";
import type { InputCheckReport } from "./input-check/report.js";
import type { BuildObserver } from "./watch/snapshot.js";

/** The name of a target, or the names of several that are built together. */
export type TargetNames = string | readonly string[];

export interface BuildOptions {
  /** With no build script: the members to build, as for the other commands. */
  readonly filter?: FilterOptions["filter"];
  /** With no build script: builds all members, also from the folder of one. */
  readonly recursive?: boolean | undefined;
  /** How many tasks and inner tasks work at once. By default the number of cores. */
  readonly jobs?: number | undefined;
  /** Never writes the lock. Fails with `LOCK_OUTDATED` if it does not match, or lacks a bundle that the build names. */
  readonly frozen?: boolean | undefined;
  /** Takes task bundles from the params and local storages in place of the locked ones, and never writes the lock. */
  readonly overlay?: boolean | undefined;
  /** The URL of a Valkey or Redis, through which tasks that may move go to workers. */
  readonly queue?: string | undefined;
  /** Runs every task, even one that is up to date or could be restored. */
  readonly force?: boolean | undefined;
  /** Runs every command here, with a watch on what Node programs read. The findings are the report's `inputCheck`. */
  readonly checkInputs?: boolean | undefined;
  /** Stops the build: no further task starts, and it rejects with the signal's reason once the others have ended. */
  readonly signal?: AbortSignal | undefined;
  /** The file for a trace that Chrome opens, written also after a failure. `true` is `.rookery/build/profile.json`. */
  readonly profile?: string | boolean | undefined;
  /** Gets the tasks' labelled output. By default only the log does. */
  readonly output?: Writable | undefined;
  /** Gets what tasks write to standard error. By default `output` does. */
  readonly errorOutput?: Writable | undefined;
  /** Called as each task ends. */
  readonly onTask?: ((task: TaskReport) => void) | undefined;
  readonly onWarning?: ((message: string) => void) | undefined;
  /** @internal Tells watch mode which paths the build uses. */
  readonly observer?: BuildObserver | undefined;
}

export interface TaskReport {
  readonly id: string;
  /** The same for all runs of one task. */
  readonly label: string;
  /** The label and what tells this run from the others, as in `copy (path=a.js)`. Its output is printed under this. */
  readonly fullLabel: string;
  readonly outcome: "ran" | "skipped" | "failed";
  /** Set if the task was skipped because this cache had its result and files. */
  readonly restored?: "local" | "server";
  /** The name of the worker that ran it, if one did. */
  readonly worker?: string;
  /** Why the task ran or was skipped, in words. */
  readonly reason: string;
  readonly milliseconds: number;
  /** What the task threw. Dependents that did not catch it have the same error. */
  readonly error?: unknown;
}

export interface TargetReport {
  readonly name: string;
  readonly outcome: "built" | "failed";
  /** What it threw, or else a task of its that nobody waited for. */
  readonly error?: unknown;
}

export interface BuildReport {
  /** The target's name, or those of a list with commas between them. */
  readonly target: string;
  /** What the target returned. For a list of targets, an object with the result of each under its name. */
  readonly result: unknown;
  /** Present if the build was given a list of targets. */
  readonly targets?: readonly TargetReport[];
  /** In the order in which they ended. */
  readonly tasks: readonly TaskReport[];
  /** The paths of the outputs that no task makes any more. */
  readonly removed: readonly string[];
  /** Present with `profile`: the absolute path of the trace. */
  readonly profile?: string;
  /** Present with `checkInputs`. */
  readonly inputCheck?: InputCheckReport;
  /** Present with `overlay`. */
  readonly overlaid?: readonly OverlaidBundle[];
}

export interface CleanReport {
  readonly removed: readonly string[];
}

/** A task or the target has failed, and nothing handled that. The `cause` is the first such error. */
export class BuildFailedError extends RookeryError {
  override readonly name = "BuildFailedError";

  constructor(
    message: string,
    readonly report: BuildReport,
    cause: unknown,
  ) {
    super("BUILD_FAILED", message, { cause, hint: cause instanceof RookeryError ? cause.hint : undefined });
  }
}
