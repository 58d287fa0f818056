// One run of a command: gather what it depends on, launch it, and collect what it made.
import { posix } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import type { StepEnding } from "../../project/scripts/steps.js";
import { digestOf } from "../digest.js";
import type { TaskRecord } from "../engine/record.js";
import type { Scheduler } from "../engine/round-context.js";
import type { TaskCaller } from "../engine/task-caller.js";
import type { TaskNode } from "../engine/task-node.js";
import type { TaskOutput } from "../output/task-output.js";
import type { TaskContext } from "../task.js";
import type { CommandResult } from "./command.js";
import { launch, type Launch } from "./launch.js";
import { type CommandSpec, DEFAULT_INPUTS } from "./spec.js";
import { declaredVariables, namesMatching } from "./variables.js";

/** What the engine gives a command, which is more than a task gets. */
export interface CommandRun {
  readonly spec: CommandSpec;
  readonly context: TaskContext;
  readonly scheduler: Scheduler;
  readonly node: TaskNode;
  readonly caller: TaskCaller;
  readonly printer: TaskOutput;
  readonly earlier: TaskRecord | undefined;
}

export interface Gathered {
  /** The files that it depends on, from the project's folder. Those of the futures that it was given are not here. */
  readonly inputs: readonly string[];
  readonly launch: Launch;
}

export async function runCommand(run: CommandRun): Promise<CommandResult> {
  const { spec, caller, context, scheduler } = run;
  if (spec.persistent || spec.always) caller.retry = "it runs in every build";
  const gathered = await gather(run);
  const launched = launchHere(run, gathered);
  const ending = await (spec.persistent ? scheduler.context.jobs.waitForInner(launched) : launched);
  context.signal.throwIfAborted();
  if (ending.status !== 0) throw failureOf(spec, ending);
  return collect(run, gathered);
}

async function gather({ spec, context }: CommandRun): Promise<Gathered> {
  const { run, cwd, script, inputs = ["**"], outputs = [] } = spec;
  const wildcards = inputs.map((each) => (DEFAULT_INPUTS.includes(each) ? "**" : each));
  const own = outputs.filter((each) => !each.startsWith("!")).map((each) => `!${each}`);
  const paths = await context.files.list(fromProject(cwd, [...wildcards, ...own]));
  await context.files.declare({ read: [...paths, "rookery.lock"] });
  for (const name of namesMatching(spec.env)) context.env(name);
  return { inputs: paths, launch: { run, cwd, script, variables: declaredVariables(spec) } };
}

async function launchHere({ context, printer }: CommandRun, gathered: Gathered): Promise<StepEnding> {
  return launch(gathered.launch, {
    project: await context.files.localPath("."),
    onText: (stream, text) => printer.print(stream, text),
    signal: context.signal,
  });
}

async function collect({ spec, context }: CommandRun, { inputs }: Gathered): Promise<CommandResult> {
  const files = await context.files.list(fromProject(spec.cwd, spec.outputs ?? []));
  await context.files.declare({ written: files });
  const contents = [];
  for (const path of files.length > 0 ? [] : inputs) contents.push(digestOf(await context.files.readBytes(path)));
  return { files, digest: digestOf(contents) };
}

function fromProject(cwd: string, wildcards: readonly string[]): string[] {
  return wildcards.map((each) =>
    each.replace(/^(!?)(.*)/s, (_, not: string, rest: string) => not + posix.join(cwd, rest)),
  );
}

function failureOf({ run }: CommandSpec, { status, signal, script, error }: StepEnding): RookeryError {
  const subject = script === undefined ? `\`${[run].flat().join(" ")}\`` : `The script ${script}`;
  const how = signal ? `was ended by ${signal}` : `exited with status ${status}`;
  return new RookeryError("COMMAND_FAILED", error ?? `${subject} ${how}`);
}
