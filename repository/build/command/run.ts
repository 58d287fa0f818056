// One run of a command: gather what it depends on, launch it, and collect what it made.
import { randomUUID } from "node:crypto";
import { asFileFailure, quote, RookeryError } from "../../../bundle/errors.js";
import { digestOf } from "../../../storage/build-cache/digest.js";
import type { StepEnding } from "../../project/scripts/steps.js";
import { hashOfVariable } from "../engine/record.js";
import { hashOfData } from "../files/descriptors.js";
import { transportOf } from "../queue/transport.js";
import type { MovedEnding } from "../remote/move-command.js";
import { answerTo } from "./answers.js";
import type { CommandResult } from "./command.js";
import { type CommandRun, firstOf, warn } from "./command-run.js";
import { Dependencies } from "./packages/dependencies.js";
import { changedGivenSources } from "./given-sources.js";
import { CommandInputs } from "./inputs.js";
import { launch, type Launch } from "./launch.js";
import { type CollectedOutputs, CommandOutputs } from "./outputs.js";
import { ProjectFiles } from "./project-files.js";
import { innerOf, inProject } from "./selection.js";
import type { CommandSpec } from "./spec.js";
import type { CommandStep } from "./steps.js";
import { watchTraces } from "./traces.js";
import { inTurn } from "./turns.js";
import { declaredVariables, namesMatching } from "./variables.js";

export interface Gathered {
  /** The files that it depends on, from the project's folder. Those of the futures that it was given are not here. */
  readonly inputs: readonly string[];
  readonly launch: Launch;
  readonly hashOfVariables: string;
  readonly dependencies: readonly CommandStep[];
}

export async function runCommand(run: CommandRun): Promise<CommandResult> {
  const { spec, caller, scheduler } = run;
  const files = ProjectFiles.of(scheduler.context);
  if (spec.persistent || spec.always) caller.retry = "it runs in every build";
  if (files.root.find(inProject(innerOf(spec.cwd))) !== "folder") {
    throw new RookeryError("COMMAND_FAILED", `There is no folder ${quote(spec.cwd)} to run it in`);
  }
  const inputs = new CommandInputs(run);
  const outputs = new CommandOutputs(run);
  try {
    return await inTurn(run, inputs, outputs, async () => {
      try {
        await outputs.clear();
        return await runCleared(run, inputs, outputs);
      } finally {
        outputs.putBack();
      }
    });
  } catch (error) {
    throw asFileFailure(error, `run a command in ${quote(spec.cwd)}`);
  }
}

async function runCleared(run: CommandRun, inputs: CommandInputs, outputs: CommandOutputs): Promise<CommandResult> {
  const { spec, context, scheduler } = run;
  const { disk } = ProjectFiles.of(scheduler.context);
  const gathered = await gather(run, inputs, outputs);
  const recordTraces = watchTraces(run);
  context.signal.throwIfAborted();
  const launched = spec.isSourcesOnly ? Promise.resolve({ status: 0 }) : launchAnywhere(run, gathered);
  const ending = await (spec.persistent ? scheduler.context.jobs.waitForInner(launched) : launched);

  disk.forgetLinks();
  disk.folders.forgetWritten();
  const collected = await outputs.collect(run);
  const made = new Set(collected.files);
  const changed = [...inputs.changed().filter((path) => !made.has(path)), ...changedGivenSources(run)];
  for (const { question, hash } of gathered.dependencies) {
    if ((await answerTo(question, scheduler.context)) !== hash) changed.push("what is installed for it");
  }
  const isOpenEnded = spec.persistent === true || spec.always === true || context.signal.aborted;
  changed.push(...(await inputs.finish(changed.length > 0 || isOpenEnded)));
  context.signal.throwIfAborted();
  if (ending.status !== 0) throw failureOf(spec, ending);
  recordTraces();
  if (outputs.selection.including.length > 0 && made.size + collected.links.length + outputs.sources.length === 0) {
    warn(run, `it made no file that matches its outputs, ${spec.outputs?.join(" ") ?? ""}`);
  }
  if (changed.length > 0 && run.caller.retry === undefined) {
    run.caller.retry = `${firstOf(changed)} changed while it ran`;
    warn(run, `${run.caller.retry}, so it will run again; if the command writes that, add it to its outputs`);
  }
  const digest = changed.length > 0 ? randomUUID() : digestForDependents(run, gathered, inputs, outputs, collected);
  return { files: collected.files, digest };
}

async function gather(command: CommandRun, inputs: CommandInputs, outputs: CommandOutputs): Promise<Gathered> {
  const { spec, context, caller, scheduler } = command;
  const { run, cwd, script, env } = spec;
  // A name that is not set is recorded too, so only wildcards need a step of their own.
  const names = [...new Set([...env.filter((name) => !/^!|\*/.test(name)), ...namesMatching(env)])].sort();
  for (const name of names) context.env(name);
  if (env.some((name) => name.includes("*"))) {
    caller.record({
      kind: "command",
      question: { about: "variables", patterns: env },
      hash: digestOf(namesMatching(env)),
    });
  }
  const { steps, mismatch } = await Dependencies.of(ProjectFiles.of(scheduler.context).disk).gather(cwd);
  for (const step of steps) caller.record(step);
  if (mismatch !== undefined) {
    caller.isWithheld = true;
    scheduler.context.reporter.warn(`the results of commands are not cached, as ${mismatch}`);
  }
  await inputs.gather(outputs.sources);
  return {
    inputs: [...inputs.hashes.keys()],
    launch: { run, cwd, script, variables: declaredVariables(spec) },
    hashOfVariables: digestOf(names.map(hashOfVariable)),
    dependencies: steps,
  };
}

async function launchAnywhere(run: CommandRun, gathered: Gathered): Promise<MovedEnding> {
  const { inputCheck } = run.scheduler.context;
  if (inputCheck) {
    const { launchChecked } = await import("../input-check/checked-launch.js");
    return launchChecked(inputCheck, run, gathered, (launch) => launchHere(run, { ...gathered, launch }));
  }
  const transport = run.spec.movable === false || run.spec.persistent ? undefined : transportOf(run.context);
  const moved = transport && (await (await import("../remote/move-command.js")).moveCommand(run, gathered, transport));
  return moved ?? launchHere(run, gathered);
}

async function launchHere({ scheduler, context, printer }: CommandRun, gathered: Gathered): Promise<StepEnding> {
  return launch(gathered.launch, {
    project: ProjectFiles.of(scheduler.context).disk.project,
    onText: (stream, text) => printer.print(stream, text),
    signal: context.signal,
  });
}

/**
 * A dependent has the outputs by the engine's own rule, so an edit that leaves them as they were reruns no dependent.
 * Where there are none, or they lead on to other files, all counts that the command depends on.
 */
function digestForDependents(
  { parameters, fingerprint, node, scheduler, spec }: CommandRun,
  { hashOfVariables, dependencies }: Gathered,
  { hashes, manifest }: CommandInputs,
  { sources }: CommandOutputs,
  { files, links }: CollectedOutputs,
): string {
  const isOpen =
    files.length === 0 || links.length > 0 || scheduler.context.sideDoors?.isInOutputs(spec.name ?? "", files) === true;
  const seen = isOpen ? [...hashes.keys()].sort() : [...sources, ...(manifest === undefined ? [] : [manifest])];
  scheduler.context.inputCheck?.noteSuccess(node.id, seen);
  return digestOf([
    hashOfData(parameters, "Parameters"),
    dependencies.map(({ hash }) => hash),
    seen.map((path) => [path, hashes.get(path)]),
    links,
    isOpen && [fingerprint, hashOfVariables],
  ]);
}

function failureOf({ run }: CommandSpec, { status, signal, script, error, worker }: MovedEnding): RookeryError {
  const subject = script === undefined ? "The command" : `The script ${script}`;
  const how = signal ? `was ended by ${signal}` : `exited with status ${status}`;
  const hint = script === undefined ? `It is: ${[run].flat().join(" ")}` : undefined;
  const message = error ?? `${subject} ${how}`;
  if (worker === undefined) return new RookeryError("COMMAND_FAILED", message, { hint });
  const advice = "If it works without --queue, it uses something that it does not declare: --check-inputs names that.";
  return new RookeryError("COMMAND_FAILED", `${message} on the worker ${worker}`, { hint, hints: [advice] });
}
