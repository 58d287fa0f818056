import { rookeryVersion } from "../../../bundle/platform.js";
import { isLending } from "../code/lending.js";
import type { TaskCode } from "../code/task-code.js";
import { commandOf } from "../command/command.js";
import { warningOfCommand } from "../command/identity.js";
import { FileWork } from "../files/file-work.js";
import type { FileOutput, FileRecorder } from "../files/records.js";
import { InnerTasks } from "../inner/inner-tasks.js";
import { jobsOf } from "../inner/jobs.js";
import type { TaskLookup } from "../lookup/build-lookup.js";
import type { Mover } from "../moving/mover.js";
import type { RecordedOutput } from "../output/recording.js";
import type { TaskOutput } from "../output/task-output.js";
import { setTransport, type QueueTransport, transportOf } from "../queue/transport.js";
import type { InnerContext, Task, TaskContext } from "../task.js";
import { fingerprintOfRun } from "./fingerprint.js";
import { Future } from "./future.js";
import { checkParameters, resolveFutures, unusedParametersWarning } from "./parameters.js";
import { encode, type EncodedValue, type FutureReference } from "./plain-data.js";
import { hashOfVariable, outputsIn, successOf, type TaskRecord, type TaskStep, withFinalOutputs } from "./record.js";
import type { Scheduler } from "./round-context.js";
import { notPlainData, refusalOf, TaskCaller } from "./task-caller.js";
import type { TaskNode } from "./task-node.js";

export type RunEnd =
  /** `steps` has the reads of its own outputs, which the record leaves out. */
  | { readonly record: TaskRecord; readonly steps: readonly TaskStep[] }
  | { readonly error: unknown; readonly steps: readonly TaskStep[]; readonly listed: readonly string[] };

/** One run of a task: it gives the task its context, and records what is done with that. */
export class TaskRun {
  /** When the task got a job slot, by `performance.now()`. */
  begun: number | undefined;
  /** Set while the task's own code runs. Calling it fails the task. */
  fail: ((error: unknown) => void) | undefined;
  /** The worker that ran the task, or the last of its inner tasks that moved. */
  worker: string | undefined;
  readonly #caller: TaskCaller;
  readonly #fileWork: FileWork;
  #lookup: TaskLookup | undefined;
  #printed: RecordedOutput | undefined;

  constructor(
    private readonly scheduler: Scheduler,
    readonly node: TaskNode,
    private readonly code: TaskCode,
    private readonly earlier: TaskRecord | undefined,
  ) {
    this.#caller = new TaskCaller(scheduler, node, code);
    this.#fileWork = new FileWork(this.#caller);
  }

  async execute(task: Task): Promise<RunEnd> {
    const { jobs, reporter } = this.scheduler.context;
    const caller = this.#caller;
    try {
      const refuse = (what: string): Error =>
        notPlainData("INVALID_PARAMETERS", `The parameters of ${this.node.label} hold ${what}`);
      const given = await resolveFutures(this.node.parameters, (future) => caller.inputFrom(future), refuse);
      const warning = warningOfCommand(task, this.node.label) ?? unusedParametersWarning(task, this.node.label, given);
      if (warning !== undefined) reporter.warn(warning);
      if (isLending()) caller.record({ kind: "rookery", version: rookeryVersion() });
      const result = await jobs.run(
        () => this.#runAsJob(task, given),
        jobsOf(task, this.node.label),
        this.node.runLabel,
      );
      const taken = await caller.end();
      const steps = withFinalOutputs(taken);
      const fingerprint = fingerprintOfRun(this.code);
      const { retry, isWithheld } = caller;
      return {
        record: { ...successOf(result), fingerprint, steps, printed: this.#printed, warning, retry, isWithheld },
        steps: taken,
      };
    } catch (error) {
      return { error, steps: await caller.end(), listed: this.#fileWork.listed };
    }
  }

  async #runAsJob(task: Task, given: unknown): Promise<EncodedValue> {
    const { output, signal } = this.scheduler.context;
    signal.throwIfAborted();
    this.begun = performance.now();
    const printer = output.forTask(() => this.node.fullLabel);
    this.scheduler.uncaught.watch(printer, this.node, (error) => this.fail?.(error));
    try {
      const result = await this.#caller.attribute(
        () =>
          new Promise<EncodedValue>((resolve, reject) => {
            this.fail = reject;
            printer.capture(() => this.#call(task, given, printer)).then(resolve, reject);
          }),
      );
      // A task that honours the signal may have returned with half of its work done.
      signal.throwIfAborted();
      return result;
    } finally {
      this.fail = undefined;
      this.#printed = printer.finish();
    }
  }

  async #call(task: Task, given: unknown, printer: TaskOutput): Promise<EncodedValue> {
    const { label } = this.node;
    const parameters = await checkParameters(task, label, given);
    const { context, inner } = this.#contextFor(printer);
    let result: EncodedValue;
    try {
      const refuse = refusalOf(`The result of ${label}`);
      const mayMove = task.movable === true && !commandOf(task) && transportOf(context);
      const moved = mayMove && (await (await this.#mover(context)).moveTask(task, given, () => printer.forget()));
      const returned = moved ? moved.result : await this.#invoke(task, parameters, context, printer);
      result = encode(await withResults(returned, refuse, (future) => this.#caller.resultOf(future)), { refuse });
    } finally {
      await inner.finish();
      while (this.#fileWork.isUnderWay) await this.#fileWork.settle();
    }
    inner.throwIfFailedUnseen();
    this.#fileWork.throwIfFailedUnseen();
    return result;
  }

  #invoke(task: Task, parameters: unknown, context: TaskContext, printer: TaskOutput): unknown {
    const spec = commandOf(task);
    if (!spec) return task.run(parameters, context);
    const { scheduler, node, earlier } = this;
    const { fingerprint } = this.code;
    const run = { spec, parameters, fingerprint, context, scheduler, node, caller: this.#caller, printer, earlier };
    return import("../command/run.js").then(({ runCommand }) => runCommand(run));
  }

  #contextFor(printer: TaskOutput): { context: TaskContext; inner: InnerTasks } {
    const { jobs, workers, queue, files, fingerprintWorker, profile, signal } = this.scheduler.context;
    const caller = this.#caller;
    const taskFiles = this.#fileWork.watch(files.filesFor(this.#recorder()));
    const toQueue = queue?.transportFor(this.node.label, jobs, (name) => (this.worker = name));
    const transport = toQueue && profile ? profile.moving(this.node.runLabel, toQueue) : toQueue;
    const innerContext = (): InnerContext => ({
      files: taskFiles,
      signal,
      env: (name) => this.#variable(name),
      log: printer.log,
      get output() {
        return printer.stream;
      },
    });
    const inner = new InnerTasks({
      jobs,
      workers,
      context: innerContext(),
      warn: this.#warn,
      mover: transport && (() => this.#mover(context)),
      useModule: async ({ href: url }) =>
        caller.recordOnce({ kind: "worker", url, fingerprint: await fingerprintWorker(url) }),
      forWorker: (item) => withResults(item, refusalOf("An item with a future"), (future) => caller.inputFrom(future)),
    });
    const each: TaskContext["each"] = (items, work) => {
      caller.ensureRunning("each");
      return inner.each(items, work);
    };
    const resolve: TaskContext["resolve"] = (root, options) => this.#taskLookup().resolve(root, options);
    const context: InnerContext = Object.assign(innerContext(), { run: caller.run, each, resolve });
    if (transport) setTransport(context, transport);
    // A getter, since most tasks never ask.
    Object.defineProperty(context, "lookup", { enumerable: true, get: () => this.#taskLookup().lookup });
    return { context: context as TaskContext, inner };
  }

  async #mover(context: InnerContext): Promise<Mover> {
    const { Mover } = await import("../moving/mover.js");
    const { project, finder, files } = this.scheduler.context;
    const task = { label: this.node.label, bundle: finder.bundleOf(this.code), context, warn: this.#warn };
    return new Mover({
      ...task,
      project,
      roots: files.unrecorded.roots,
      transport: transportOf(context) as QueueTransport,
    });
  }

  #taskLookup(): TaskLookup {
    const caller = this.#caller;
    return (this.#lookup ??= this.scheduler.context.lookup.forTask({
      ensureRunning: () => caller.ensureRunning("lookup"),
      record: (step) => caller.recordOnce(step),
      retry: (reason) => (caller.retry ??= reason),
    }));
  }

  #variable(name: string): string | undefined {
    this.#caller.ensureRunning("env");
    this.#caller.recordOnce({ kind: "env", name, hash: hashOfVariable(name) });
    return process.env[name];
  }

  #recorder(): FileRecorder {
    const { ownership } = this.scheduler.context;
    const { earlier } = this;
    const reusable = earlier?.fingerprint === fingerprintOfRun(this.code) ? earlier.steps : [];
    let earlierOutputs: Map<string, FileOutput> | undefined;
    return {
      input: (input) => {
        if (input.kind === "content") ownership.noteRead(input.path);
        this.#caller.recordOnce(input);
      },
      claim: (location, path) => ownership.claim(this.node, location, path),
      output: (output) => {
        ownership.wrote(output);
        this.#caller.record(output);
      },
      earlierOutput: (location) =>
        (earlierOutputs ??= new Map(outputsIn(reusable).map((output) => [output.location, output]))).get(location),
      isLeftOver: (location) => ownership.isLeftOver(location),
      warn: this.#warn,
    };
  }

  readonly #warn = (message: string): void => this.scheduler.context.reporter.warn(`${this.node.label}: ${message}`);
}

/** The value itself if it holds no future, and otherwise a copy with their results. */
function withResults(
  value: unknown,
  refuse: (what: string) => Error,
  resultOf: (future: FutureReference) => Promise<unknown>,
): unknown {
  if (!Future.isIn(value)) return value;
  return resolveFutures(encode(value, { refuse, asFuture: (part) => Future.referenceTo(part) }), resultOf, refuse);
}
