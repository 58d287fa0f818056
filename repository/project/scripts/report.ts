import type { FilterOptions } from "../options.js";

export interface ProjectScript {
  /** The project's name, or a member's path where its name does not tell. */
  readonly member: string;
  readonly folder: string;
  readonly name: string;
  readonly command: string;
}

export interface ScriptOutputLine {
  readonly member: string;
  readonly stream: "stdout" | "stderr";
  /** As the program wrote it, without the line break. */
  readonly text: string;
}

export interface ExecOptions extends FilterOptions {
  readonly args?: readonly string[] | undefined;
  /** How many members may run at once. By default the number of cores, or with `parallel` all. */
  readonly jobs?: number | undefined;
  /** Do not wait for the members that a member needs. With no `filter` it implies `recursive`. */
  readonly parallel?: boolean | undefined;
  /** Whether the first failure stops the other members. By default it does. */
  readonly bail?: boolean | undefined;
  /** Takes the output. Without it, one project has this process's streams, and several write labelled lines to them. */
  readonly onOutput?: ((line: ScriptOutputLine) => void) | undefined;
  /** Told before anything starts, as of a `node_modules` that is behind the lock. By default the repository's is. */
  readonly onWarning?: ((message: string) => void) | undefined;
  /** Ends all that was started. The call then rejects with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

export interface RunScriptOptions extends ExecOptions {
  /** It is no error if no project has the script. */
  readonly ifPresent?: boolean | undefined;
}

/** What became of a script or a command in one project. */
export interface MemberRun {
  readonly member: string;
  readonly folder: string;
  /** After another's failure or a signal, those that have begun are `stopped`, and the others `skipped`. */
  readonly outcome: "succeeded" | "failed" | "stopped" | "skipped";
  /** The script that ran last, which may be the `pre` or the `post`. */
  readonly script?: string;
  /** Its exit status. After a signal, that is 128 plus the signal's number. */
  readonly status?: number;
  readonly signal?: string;
  /** Why it could not start. */
  readonly error?: string;
  readonly milliseconds?: number;
}

export interface ScriptsReport {
  /** The status to exit with: that of the first failure, or 0. */
  readonly status: number;
  /** Set if that status comes from a signal. */
  readonly signal?: string;
  /** In dependency order, unless `parallel` is set. A member that lacks the script is not listed. */
  readonly runs: readonly MemberRun[];
}
