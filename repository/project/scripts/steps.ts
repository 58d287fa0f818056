// Runs a script with its `pre` and `post`, or a command, in one project.
import type { StdioOptions } from "node:child_process";
import { codeOf, messageOf, quote } from "../../../bundle/errors.js";
import { statusAfter } from "../../../concurrency/clean-up.js";
import { type ChildEnding, type OutputName, runChild } from "../../processes/child.js";
import { environmentOf, type ScriptPackage } from "../../processes/environment.js";
import { commandInvocation, scriptInvocation } from "../../processes/shell.js";
import type { SignalRelay } from "../../processes/signal-relay.js";

/** As a shell reports a command that it cannot find, and one that it cannot start. */
const NOT_FOUND = 127;
const NOT_STARTED = 126;

export interface Step {
  /** The script's name. Without one, `command` is a program, and no shell reads it. */
  readonly event?: string;
  readonly command: string;
  readonly args: readonly string[];
  /** The shell reads `command`, though it is no script. */
  readonly isLine?: boolean;
}

interface StepOptions {
  /** By default the project's folder. */
  readonly cwd?: string | undefined;
  /** Variables to add. */
  readonly env?: NodeJS.ProcessEnv;
  /** By default all of this process's variables. */
  readonly inherited?: NodeJS.ProcessEnv;
  readonly stdio: StdioOptions;
  readonly relay?: SignalRelay;
  /** As for `runChild`. */
  readonly guard?: ((pid: number) => () => void) | undefined;
  readonly onText?: ((stream: OutputName, text: string) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface StepEnding extends ChildEnding {
  readonly script?: string;
  /** Why it could not start. */
  readonly error?: string;
}

/** Gives the ending of the first step that fails, or else of the last. */
export async function runSteps(
  project: ScriptPackage,
  steps: readonly Step[],
  options: StepOptions,
): Promise<StepEnding> {
  let ending: StepEnding = { status: 0 };
  for (const step of steps) {
    // A script that took a signal well still gets its `post`, which often cleans up. Nothing else starts after one.
    const isPost = ending.script !== undefined && step.event === `post${ending.script}`;
    const signal = options.signal?.aborted ? "SIGTERM" : isPost ? undefined : options.relay?.received;
    if (signal) return { ...ending, status: statusAfter(signal), signal };
    ending = { ...(step.event !== undefined && { script: step.event }), ...(await runStep(project, step, options)) };
    if (ending.status !== 0) break;
  }
  return ending;
}

async function runStep(
  project: ScriptPackage,
  { event, command, args, isLine = event !== undefined }: Step,
  options: StepOptions,
): Promise<StepEnding> {
  const script = event === undefined ? undefined : { event, command };
  const added = { npm_command: script ? "run-script" : "exec", ...options.env };
  const env = environmentOf(project, script, added, options.inherited);
  const where = { cwd: options.cwd ?? project.folder, env };
  try {
    return await runChild((isLine ? scriptInvocation : commandInvocation)(command, args, where), {
      ...options,
      ...where,
    });
  } catch (cause) {
    if (!isLine && codeOf(cause) === "ENOENT") {
      return { status: NOT_FOUND, error: `There is no command ${quote(command)} in node_modules/.bin or on the PATH` };
    }
    const subject = script ? `the script ${script.event}` : quote(command);
    return { status: NOT_STARTED, error: `Cannot start ${subject}: ${messageOf(cause)}` };
  }
}
