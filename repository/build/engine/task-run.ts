import { setImmediate as nextTurn } from "node:timers/promises";
import type { TaskCode } from "../code/task-code.js";
import type { FileOutput, FileRecorder } from "../files/records.js";
import type { TaskFiles } from "../files/task-files.js";
import { InnerTasks } from "../inner/inner-tasks.js";
import type { RecordedOutput } from "../output/recording.js";
import type { TaskOutput } from "../output/task-output.js";
import type { InnerContext, Task, TaskContext } from "../task.js";
import { WatchedPromise } from "./future.js";
import { checkParameters, needlessParameters, resolveParameters } from "./parameters.js";
import { encode, type Encoded } from "./plain-data.js";
import { hashOfVariable, outputsIn, type Step, successOf, type TaskRecord, withOwnFilesSettled } from "./record.js";
import type { Scheduler } from "./round-context.js";
import { notPlainData, Starter } from "./starter.js";
import type { TaskNode } from "./task-node.js";

export type RunEnd =
  | { readonly record: TaskRecord }
  | { readonly error: unknown; readonly steps: readonly Step[]; readonly listed: readonly string[] };

/** One run of a task: it gives the task its context, and records what is done with that. */
export class TaskRun {
  /** When its turn came, by `performance.now()`. */
  begun: number | undefined;
  /** Set while the task's own code is under way. It makes the task fail. */
  giveUp: ((error: unknown) => void) | undefined;
  readonly #starter: Starter;
  readonly #fileWork = new Set<Promise<unknown>>();
  /** Failures of file work that the task has not listened for. */
  readonly #unheard = new Set<{ error?: unknown }>();
  readonly #listed: string[][] = [];
  #printed: RecordedOutput | undefined;

  constructor(
    private readonly scheduler: Scheduler,
    readonly node: TaskNode,
    private readonly code: TaskCode,
    private readonly earlier: TaskRecord | undefined,
  ) {
    this.#starter = new Starter(scheduler, node, code);
  }

  async execute(task: Task): Promise<RunEnd> {
    const { jobs, reporter } = this.scheduler.session;
    const starter = this.#starter;
    try {
      const given = await resolveParameters(this.node.parameters, (future) => starter.resultOf(future));
      const warning = needlessParameters(task, this.node.label, given);
      if (warning !== undefined) reporter.warn(warning);
      const result = await jobs.run(() => this.#inItsTurn(task, given));
      const steps = withOwnFilesSettled(await starter.end());
      const { fingerprint } = this.code;
      const { retry } = starter;
      return { record: { ...successOf(result, steps), fingerprint, steps, printed: this.#printed, warning, retry } };
    } catch (error) {
      return { error, steps: await starter.end(), listed: this.#listed.flat() };
    }
  }

  async #inItsTurn(task: Task, given: unknown): Promise<Encoded> {
    const { output, signal } = this.scheduler.session;
    signal.throwIfAborted();
    this.begun = performance.now();
    const printer = output.forTask(this.node.label);
    this.scheduler.escapes.watch(printer, this.node, (error) => this.giveUp?.(error));
    try {
      const result = await this.#starter.attribute(
        () =>
          new Promise<Encoded>((resolve, reject) => {
            this.giveUp = reject;
            printer.capture(() => this.#call(task, given, printer)).then(resolve, reject);
          }),
      );
      // A task that heeds the signal may have returned with half of its work done.
      signal.throwIfAborted();
      return result;
    } finally {
      this.giveUp = undefined;
      this.#printed = printer.finish();
    }
  }

  async #call(task: Task, given: unknown, printer: TaskOutput): Promise<Encoded> {
    const { label } = this.node;
    const parameters = await checkParameters(task, label, given);
    const { context, inner } = this.#contextFor(printer);
    let result: Encoded;
    try {
      const refuse = (what: string): Error => notPlainData("INVALID_TASK", `The result of ${label} holds ${what}`);
      result = encode(await task.run(parameters, context), { refuse });
    } finally {
      await inner.finish();
      while (this.#fileWork.size > 0) {
        await Promise.all(this.#fileWork);
        // A read that nobody awaited may be followed by a write.
        await nextTurn();
      }
    }
    for (const failure of this.#unheard) if ("error" in failure) throw failure.error;
    return result;
  }

  #contextFor(printer: TaskOutput): { context: TaskContext; inner: InnerTasks } {
    const { jobs, workers, workspace, fingerprintWorker, signal } = this.scheduler.session;
    const starter = this.#starter;
    const files = this.#watched(workspace.filesFor(this.#recorder()));
    const innerContext = (): InnerContext => ({
      files,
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
      useModule: async ({ href: url }) =>
        starter.recordOnce({ kind: "worker", url, fingerprint: await fingerprintWorker(url) }),
    });
    const each: TaskContext["each"] = (items, work) => {
      starter.ensureRunning("each");
      return inner.each(items, work);
    };
    return { context: Object.assign(innerContext(), { run: starter.run, each }), inner };
  }

  #variable(name: string): string | undefined {
    this.#starter.ensureRunning("env");
    this.#starter.recordOnce({ kind: "env", name, hash: hashOfVariable(name) });
    return process.env[name];
  }

  #recorder(): FileRecorder {
    const { ownership } = this.scheduler.session;
    const { earlier } = this;
    const reusable = earlier?.fingerprint === this.code.fingerprint ? earlier.steps : [];
    let earlierOutputs: Map<string, FileOutput> | undefined;
    return {
      input: (input) => {
        if (input.kind === "content") ownership.noteRead(input.path);
        this.#starter.recordOnce(input);
      },
      claim: (location, path) => ownership.claim(this.node, location, path),
      output: (output) => {
        ownership.wrote(output);
        this.#starter.record(output);
      },
      earlierOutput: (location) =>
        (earlierOutputs ??= new Map(outputsIn(reusable).map((output) => [output.location, output]))).get(location),
      isLeftOver: (location) => ownership.isLeftOver(location),
    };
  }

  /** The same files, whose work the task's end waits for, awaited or not. */
  #watched(files: TaskFiles): TaskFiles {
    const watch = <Value>(method: keyof TaskFiles, work: () => Promise<Value>): Promise<Value> => {
      this.#starter.ensureRunning(`files.${method}`);
      const promise = work();
      const fate: { error?: unknown } = {};
      const done: Promise<unknown> = promise
        .catch((error: unknown) => {
          fate.error = error;
          if (method === "write" || method === "declare") this.#starter.retry ??= "it could not write last time";
        })
        .then(() => this.#fileWork.delete(done));
      this.#fileWork.add(done);
      this.#unheard.add(fate);
      return new WatchedPromise(
        () => promise,
        () => this.#unheard.delete(fate),
      );
    };
    const list = async (...query: Parameters<TaskFiles["list"]>): Promise<string[]> => {
      const paths = await files.list(...query);
      this.#listed.push([...paths]);
      return paths;
    };
    return {
      readText: (path) => watch("readText", () => files.readText(path)),
      readBytes: (path) => watch("readBytes", () => files.readBytes(path)),
      readStream: (path) => watch("readStream", () => files.readStream(path)),
      compute: (path, computation) => watch("compute", () => files.compute(path, computation)),
      readJson: (path) => watch("readJson", () => files.readJson(path)),
      exists: (path) => watch("exists", () => files.exists(path)),
      list: (...query: unknown[]) => watch("list", () => list(...(query as Parameters<TaskFiles["list"]>))),
      write: (path, content, options) => watch("write", () => files.write(path, content, options)),
      localPath: (path) => watch("localPath", () => files.localPath(path)),
      declare: (use) => watch("declare", () => files.declare(use)),
    };
  }
}
