// `command()`, which is part of `rookery/build`. It only describes the work: the engine loads what runs it.
import type { Task } from "../task.js";
import { checkCommand, type CommandOptions, type CommandSpec, type ScriptCommandOptions } from "./spec.js";

/** Registered, since a bundle's command may come from another copy of Rookery. */
const SPEC = Symbol.for("rookery.command");

export interface CommandResult {
  /** The paths of the files that it made, from the project's folder. */
  readonly files: readonly string[];
  /** Changes with all else that a dependent may see of it, such as its sources if it declares no outputs. */
  readonly digest: string;
}

/** A task that runs a program. It waits for the futures in its parameters, and depends on their files. */
export function command(options: CommandOptions): Task<unknown, CommandResult> {
  return taskOf(checkCommand(options));
}

/** The same for a script of the `package.json` in `cwd`, with its `pre` and `post`. */
export function scriptCommand({
  script,
  args = [],
  always,
  mayMakeNothing,
  ...options
}: ScriptCommandOptions): Task<unknown, CommandResult> {
  return taskOf({
    ...checkCommand({ ...options, run: script }),
    script: { args },
    ...(always && { always }),
    ...(mayMakeNothing && { mayMakeNothing }),
  });
}

/** Runs nothing. Its future stands for its inputs, and for the futures that it is given. */
export function sourcesOf(
  options: Pick<CommandOptions, "name" | "cwd" | "inputs" | "env">,
): Task<unknown, CommandResult> {
  const spec = checkCommand({ ...options, run: "sources", outputs: [], cache: false, movable: false });
  return taskOf({ ...spec, isSourcesOnly: true });
}

export function commandOf(task: unknown): CommandSpec | undefined {
  return (task as { readonly [SPEC]?: CommandSpec } | undefined)?.[SPEC];
}

export function taskOf(spec: CommandSpec): Task<unknown, CommandResult> {
  const { name, jobs, outputs, persistent, always } = spec;
  const task = {
    [SPEC]: spec,
    name,
    jobs,
    cache: spec.cache !== false && (outputs !== undefined || spec.mayMakeNothing === true) && !persistent && !always,
    movable: spec.movable !== false && !persistent,
    // The engine does not call this. It serves a task that does.
    run: (parameters, context): PromiseLike<CommandResult> => context.run(task, parameters),
  } satisfies Task<unknown, CommandResult> & Record<PropertyKey, unknown>;
  return task;
}
