import { setImmediate } from "node:timers/promises";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { PromiseCache } from "../../../concurrency/promise-cache.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { TaskCode } from "../code/task-code.js";
import { labelOf } from "../code/task-finder.js";
import { isCommandKey, isSourcesOnly, whyCommandIsNew } from "../command/identity.js";
import { uncaptured } from "../output/capture.js";
import type { TaskReport } from "../report.js";
import type { BuildTarget, Task } from "../task.js";
import { changeOfFingerprint, fingerprintOfRun } from "./fingerprint.js";
import { FreshnessCheck } from "./freshness-check.js";
import { taskId } from "./plain-data.js";
import { startedIn, type StartStep, type TaskRecord, unfinishedRecord } from "./record.js";
import type { Restored, RoundContext, RoundEnd, Scheduler, TargetEnd } from "./round-context.js";
import { Stamps } from "./stamps.js";
import { TargetCall } from "./target-call.js";
import { neverEnds, TaskNode, type TaskOutcome, TaskRequest } from "./task-node.js";
import { TaskRun } from "./task-run.js";
import { UncaughtErrors } from "./uncaught-errors.js";

/** One call of the targets, in which each task that they lead to is either skipped or run, once. */
export class Round implements Scheduler {
  readonly uncaught = new UncaughtErrors();
  readonly stamps = new Stamps();
  targetNames: readonly string[] = [];
  /** Reported only if they fail. */
  readonly #unreported = new Set<string>();
  readonly #nodes = new Map<string, TaskNode>();
  readonly #requests = new Map<string, TaskRequest>();
  readonly #recalled = new PromiseCache<TaskCode | undefined>("all");
  /** For each `TaskCode.key`, the fingerprint of the first code that was found under it. */
  readonly #fingerprints = new Map<string, string>();
  readonly #runs = new Set<TaskRun>();
  readonly #listedByFailed = new Set<string>();
  /** The lookups and tasks that the round has not waited for yet. */
  readonly #underWay: Promise<unknown>[] = [];
  /** The code fingerprints that had records before this round's first new task ran. */
  #earlierCodes: ReadonlySet<string | undefined> | undefined;

  constructor(readonly context: RoundContext) {}

  async run(targets: ReadonlyMap<string, BuildTarget>): Promise<RoundEnd> {
    this.targetNames = [...targets.keys()];
    const calls = Array.from(targets, ([name, target]) => new TargetCall(this, name, target));
    const callAll = async (): Promise<void> => {
      await Promise.all(calls.map((call) => call.run()));
      while (this.#underWay.length > 0) {
        await Promise.all(this.#underWay.splice(0));
        await setImmediate();
      }
    };
    const hasEnded = await this.#unlessStuck(callAll()).finally(() => this.uncaught.close());
    const late = this.#lateFailures();

    const stuck = hasEnded ? [] : [neverEnds()];
    const thrown = calls.flatMap((call) => call.thrown ?? []);
    const reached = new Set<TaskNode>();
    const ends: TargetEnd[] = [];
    for (const call of calls) {
      const started = startedIn(await call.end());
      const errors = [...(call.thrown ?? stuck)];
      for (const node of this.#reachedFrom(started)) {
        reached.add(node);
        if (node.outcome && "error" in node.outcome && !node.isHandled) errors.push(node.outcome.error);
      }
      ends.push({ name: call.name, result: call.result, started, errors });
    }
    const errors = [...new Set([...thrown, ...stuck, ...late, ...ends.flatMap((end) => end.errors)])];
    const history = { targets: calls, tasks: [...reached], taskOf: (id: string) => this.requestOf(id)?.node };
    return { targets: ends, reached: history.tasks, errors, listedByFailed: this.#listedByFailed, history };
  }

  start(step: StartStep, task: Task | string, caller: TaskCode | undefined): TaskRequest {
    const found = this.context.finder.find(task, caller).then(
      (code) => {
        const node = this.#nodeFor(this.#idOf(step, code), step, code);
        node.setCode(code);
        // At once, as the label of the very next task may name this one.
        request.node = node;
        return node;
      },
      (error: unknown) => this.#nodeNotFound(step, labelOf(step.key), error),
    );
    const request: TaskRequest = new TaskRequest(found);
    const known = this.#requests.get(step.id)?.node;
    const hasFinished = known?.outcome && this.#nodes.get(known.id) === known;
    if (!hasFinished) this.#requests.set(step.id, request);
    this.#underWay.push(request.found);
    return request;
  }

  async restart(step: StartStep): Promise<TaskNode | undefined> {
    const code = await this.#recalled.get(step.key, () => this.context.finder.findByKey(step.key));
    const id = step.found ?? step.id;
    if (!code || (code.key !== step.foundKey && this.#idOf(step, code) !== id)) return undefined;
    const node = this.#nodeFor(id, step, code);
    this.#requests.set(step.id, new TaskRequest(node));
    return node;
  }

  requestOf(id: string): TaskRequest | undefined {
    return this.#requests.get(id);
  }

  /**
   * Different code may share a key, as two tasks with the same `name` do. The later one's id includes its fingerprint.
   */
  #idOf({ id, key, parameters }: StartStep, code: TaskCode): string {
    const first = this.#fingerprints.get(code.key) ?? code.fingerprint;
    this.#fingerprints.set(code.key, first);
    if (first !== code.fingerprint) return taskId(code.key + code.fingerprint, parameters);
    return code.key === key ? id : taskId(code.key, parameters);
  }

  #nodeFor(id: string, step: StartStep, code: TaskCode): TaskNode {
    return this.#nodes.get(id) ?? this.#add(id, code.label, step, (node) => this.#bringUpToDate(node, code));
  }

  #nodeNotFound(step: StartStep, label: string, error: unknown): TaskNode {
    const fail = (node: TaskNode): Promise<TaskOutcome> => Promise.resolve(this.#fail(node, error, "it was not found"));
    return this.#nodes.get(step.id) ?? this.#add(step.id, label, step, fail);
  }

  #add(id: string, label: string, { parameters }: StartStep, work: (node: TaskNode) => Promise<TaskOutcome>): TaskNode {
    const runLabel = this.context.reporter.labels.add(id, label, parameters, this.#labelOfFuture);
    // What is printed on behalf of this task must not count as the output of the task that happened to start it.
    const node = uncaptured(() => new TaskNode(runLabel, work));
    this.#nodes.set(id, node);
    this.#underWay.push(node.ended);
    return node;
  }

  readonly #labelOfFuture = (id: string): string | undefined => this.requestOf(id)?.node?.fullLabel;

  async #bringUpToDate(node: TaskNode, code: TaskCode): Promise<TaskOutcome> {
    const { state, signal, reporter, isForced, dryRun } = this.context;
    if (signal.aborted) return { error: signal.reason };
    if (isSourcesOnly(code.key)) this.#unreported.add(node.id);
    if (this.context.inputCheck?.awaits(node.id) && isCommandKey(code.key))
      return this.#run(node, code, "its inputs are being checked");
    const record = state.records.get(node.id);
    // A task that only stands for files runs nothing and writes nothing, so a dry run can have its real result.
    if (dryRun && !this.#unreported.has(node.id)) {
      return dryRun.foresight.foresee(this, node, code, record ? undefined : this.#whyNew(code));
    }
    if (!record) return this.#restoreOrRun(node, code, this.#whyNew(code));
    if (isForced && !reporter.knows(node.id)) return this.#run(node, code, "it was forced");
    if (record.retry !== undefined) return this.#restoreOrRun(node, code, record.retry);
    const change =
      changeOfFingerprint(record.fingerprint, code) ?? (await new FreshnessCheck(this, node).firstChange(record));
    // Its starter may be about to start other runs of this task, which the label of its output has to tell apart.
    if (change === undefined && record.printed) await setImmediate();
    return change === undefined ? this.#skip(node, record) : this.#restoreOrRun(node, code, change);
  }

  async #restoreOrRun(node: TaskNode, code: TaskCode, reason: string): Promise<TaskOutcome> {
    const { state, cache, isForced } = this.context;
    let restored: Restored | undefined;
    try {
      restored = isForced ? undefined : await cache.restore(this, node, code);
    } catch (error) {
      return this.#fail(node, error, reason);
    }
    if (!restored) return this.#run(node, code, reason);
    const { record, from } = restored;
    state.records.set(node.id, record);
    node.steps = record.steps;
    if (record.printed) await setImmediate();
    this.#replay(node, record);
    const found = `${reason}, and the ${from === "local" ? "local" : "server's"} cache has its result`;
    this.#report(node, { outcome: "skipped", restored: from, reason: found, milliseconds: 0 });
    return record;
  }

  /** A closure's captured values are part of its id, so known code with new values has no record either. */
  #whyNew(code: TaskCode): string {
    const { captured } = code;
    if (captured?.opaque !== undefined) return `it holds ${captured.opaque}, which cannot be compared`;
    const { records } = this.context.state;
    this.#earlierCodes ??= new Set(Array.from(records.values(), (record) => record.fingerprint));
    if (isCommandKey(code.key)) return whyCommandIsNew(code, this.#earlierCodes);
    return captured && this.#earlierCodes.has(fingerprintOfRun(code))
      ? "the values that it holds or is given are new"
      : "first run";
  }

  #skip(node: TaskNode, record: TaskRecord): TaskOutcome {
    node.steps = record.steps;
    if (!this.context.reporter.knows(node.id)) {
      this.#replay(node, record);
      this.#report(node, { outcome: "skipped", reason: "nothing that it used has changed", milliseconds: 0 });
    }
    return record;
  }

  #replay(node: TaskNode, { warning, printed }: TaskRecord): void {
    const { output, reporter } = this.context;
    if (warning !== undefined) reporter.warn(warning);
    if (printed) output.replay(node.fullLabel, printed);
  }

  async #run(node: TaskNode, code: TaskCode, reason: string): Promise<TaskOutcome> {
    const { state, signal } = this.context;
    let task: Task | undefined;
    try {
      signal.throwIfAborted();
      task = await node.obtainTask(code);
    } catch (error) {
      return this.#fail(node, error, reason);
    }
    if (!task) return this.#withdraw(node);

    const earlier = state.records.get(node.id);
    const run = new TaskRun(this, node, code, earlier);
    this.#runs.add(run);
    const end = await run.execute(task);
    this.#runs.delete(run);
    const milliseconds = run.begun === undefined ? 0 : performance.now() - run.begun;
    if ("record" in end) {
      state.records.set(node.id, end.record);
      node.steps = end.record.steps;
      this.context.cache.noteRun(task, { id: node.id, label: node.label, code, ...end });
      this.#report(node, { outcome: "ran", reason, milliseconds, ...(run.worker && { worker: run.worker }) });
      return end.record;
    }
    node.steps = end.steps;
    for (const path of end.listed) this.#listedByFailed.add(path);
    // If the task's code never began to run, its earlier record is still valid.
    if (run.begun !== undefined) {
      const retry = signal.aborted ? "it was stopped last time" : "it failed last time";
      state.records.set(node.id, unfinishedRecord(retry, end.steps, earlier));
    } else if (!earlier && !signal.aborted) {
      state.records.set(node.id, unfinishedRecord("it failed last time", [], undefined));
    }
    return this.#fail(node, end.error, reason, milliseconds);
  }

  #fail(node: TaskNode, error: unknown, reason: string, milliseconds = 0): TaskOutcome {
    if (!this.context.signal.aborted) this.#report(node, { outcome: "failed", reason, milliseconds, error });
    return { error };
  }

  /** Drops a task that was started from its caller's record, when that caller has rerun without starting it. */
  #withdraw({ id, label }: TaskNode): TaskOutcome {
    this.#nodes.delete(id);
    return { error: new RookeryError("INVALID_TASK", `${label} is no longer started by any task`) };
  }

  #report({ id, label, fullLabel }: TaskNode, ending: Omit<TaskReport, "id" | "label" | "fullLabel">): void {
    if (this.#unreported.has(id) && ending.outcome !== "failed") return;
    const report = { id, label, fullLabel, ...ending };
    this.context.profile?.taskEnded(report);
    this.context.reporter.taskEnded(report);
  }

  /**
   * The uncaught errors of tasks that had already succeeded. They fail the build, and those tasks rerun in the next.
   */
  #lateFailures(): RookeryError[] {
    const { records } = this.context.state;
    return [...this.uncaught.caught].flatMap(([{ id, fullLabel: label, outcome }, cause]) => {
      const record = records.get(id);
      if (!record || !outcome || "error" in outcome) return [];
      records.set(id, { ...record, retry: "it failed last time" });
      return new RookeryError("INVALID_TASK", `What ${label} left running failed: ${messageOf(cause)}`, { cause });
    });
  }

  #reachedFrom(started: readonly string[]): TaskNode[] {
    const ids = breadthFirst(started, (id) => startedIn(this.#nodes.get(id)?.steps ?? []));
    return [...ids].flatMap((id) => this.#nodes.get(id) ?? []);
  }

  /**
   * Node would exit with status 0 if `work` waits for a promise that nothing can settle. This fails the stuck tasks
   * instead, or resolves to false if no task is to blame.
   */
  #unlessStuck(work: Promise<void>): Promise<boolean> {
    let onIdle = (): void => undefined;
    return new Promise<boolean>((resolve, reject) => {
      onIdle = () => {
        // Node emits `beforeExit` again only if the event loop has had more work.
        void setImmediate();
        if (this.context.jobs.endStall()) return;
        const stuck = [...this.#runs].filter(({ fail, node }) => fail && !node.isWaiting);
        for (const { fail } of stuck) fail?.(neverEnds());
        if (stuck.length === 0) resolve(false);
      };
      process.on("beforeExit", onIdle);
      work.then(() => resolve(true), reject);
    }).finally(() => process.off("beforeExit", onIdle));
  }
}
