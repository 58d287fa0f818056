import { AsyncLocalStorage } from "node:async_hooks";
import { RookeryError } from "../../../bundle/errors.js";
import type { TaskCode } from "../code/task-code.js";
import { isListed, labelOf } from "../code/task-finder.js";
import type { Task, TaskFuture } from "../task.js";
import { Future } from "./future.js";
import { decode, encode, type FutureReference, select, taskId } from "./plain-data.js";
import type { FutureUse, StartStep, TaskStep } from "./record.js";
import type { Scheduler } from "./round-context.js";
import type { TaskNode, TaskOutcome, TaskRequest, Waiter } from "./task-node.js";

/** The running task. A future that is shared through a variable is a dependency of the task that awaits it. */
const current = new AsyncLocalStorage<TaskCaller>();
let running = 0;

/** A target or running task as the caller of other tasks: it starts them, waits for them, and records its own steps. */
export class TaskCaller {
  /** If set, why the task must run again in the next build even if this run succeeds. */
  retry: string | undefined;
  /** See `TaskRecord`. */
  isWithheld = false;
  readonly #steps: TaskStep[] = [];
  readonly #requests = new Map<string, TaskRequest>();
  readonly #inputs = new Set<string>();
  readonly #uses = new Set<string>();
  readonly #listening = new Set<string>();
  readonly #handled = new Set<string>();
  #hasEnded = false;

  /** @param code Undefined for a target. A target always runs, so what it uses needs no hash. */
  constructor(
    private readonly scheduler: Scheduler,
    private readonly waiter: Waiter,
    private readonly code?: TaskCode,
  ) {}

  readonly run = <Result>(task: Task | string, given?: unknown): TaskFuture<Result> => {
    this.ensureRunning("run");
    const key = this.scheduler.context.finder.keyOf(task, this.code);
    const parameters = encode(given, {
      asFuture: (value) => Future.referenceTo(value),
      refuse: (what) => notPlainData("INVALID_PARAMETERS", `The parameters of ${labelOf(key)} hold ${what}`),
    });
    const id = taskId(key, parameters);
    const request = this.#requests.get(id) ?? this.#start({ kind: "start", id, key, parameters }, task);
    return new Future({
      id,
      wait: (use) => this.#currentCaller.#wait(request, use),
      peek: (use) => this.#currentCaller.#peek(request, use),
      markHandled: () => this.#currentCaller.#handle(id, request),
    });
  };

  /** Waits for a future that is part of a value. */
  resultOf({ id, selection }: FutureReference): Promise<unknown> {
    return this.#waitById({ id, selection, aspect: "result" });
  }

  /** Waits for a future that is given as input. Its files count too, as a path in its result may go to an outside tool. */
  async inputFrom(future: FutureReference): Promise<unknown> {
    const result = await this.resultOf(future);
    await this.#waitById({ id: future.id, selection: [], aspect: "files" });
    return result;
  }

  /** Records every future that `work` awaits as a dependency of this caller. */
  async attribute<Result>(work: () => Promise<Result>): Promise<Result> {
    running++;
    try {
      return await current.run(this, work);
    } finally {
      // An enabled AsyncLocalStorage slows every promise of the process.
      if (--running === 0) current.disable();
    }
  }

  record(step: TaskStep): void {
    if (!this.#hasEnded) this.#steps.push(step);
  }

  /** False if it was recorded already. */
  recordOnce(step: TaskStep): boolean {
    const recorded = step.kind === "use" ? this.#uses : this.#inputs;
    const text = JSON.stringify(step);
    if (recorded.has(text)) return false;
    recorded.add(text);
    this.record(step);
    return true;
  }

  ensureRunning(method: string): void {
    if (!this.#hasEnded) return;
    throw new RookeryError("INVALID_TASK", `${method}() was called after ${this.waiter.label} had ended`, {
      hint: "Await all that uses the context before returning.",
    });
  }

  /** Returns the recorded steps, once every requested task has been found. */
  async end(): Promise<TaskStep[]> {
    for (const id of this.#listening) if (this.#handled.has(id)) this.record({ kind: "listen", id });
    this.#hasEnded = true;
    this.waiter.stopWaiting();
    for (const request of this.#requests.values()) if (!request.node) await request.found;
    return this.#steps.map((step) => {
      if (step.kind !== "start") return step;
      const { id: found, key } = this.#requests.get(step.id)?.node ?? {};
      return found === step.id ? step : { ...step, found, foundKey: isListed(step.key) ? key : undefined };
    });
  }

  /** The caller that is using a future right now, which may not be the one that created it. */
  get #currentCaller(): TaskCaller {
    const user = current.getStore();
    return user?.scheduler === this.scheduler && !user.#hasEnded ? user : this;
  }

  #start(step: StartStep, task: Task | string): TaskRequest {
    const request = this.scheduler.start(step, task, this.code);
    this.#requests.set(step.id, request);
    this.record(step);
    return request;
  }

  #handle(id: string, request: TaskRequest): void {
    if (this.code) this.#handled.add(id);
    request.markHandled();
  }

  async #waitById(use: FutureUse): Promise<unknown> {
    const request = this.scheduler.requestOf(use.id);
    if (!request) {
      throw new RookeryError("INVALID_PARAMETERS", `${this.waiter.label} was given a future of another build`);
    }
    this.#handle(use.id, request);
    return this.#wait(request, use);
  }

  async #wait(request: TaskRequest, use: FutureUse): Promise<unknown> {
    if (this.code) this.#listening.add(use.id);
    const node = request.node ?? (await request.found);
    const outcome = node.outcome ?? (await this.#outcomeOf(node));
    this.#listening.delete(use.id);
    const { dryRun } = this.scheduler.context;
    return this.#take(
      node,
      dryRun && !this.code ? await dryRun.standIns.outcomeFor(this.waiter, node, outcome) : outcome,
      use,
    );
  }

  async #outcomeOf(node: TaskNode): Promise<TaskOutcome> {
    if (!this.code || this.#hasEnded) return node.ended;
    try {
      this.waiter.waitFor(node);
    } catch (cycle) {
      this.retry ??= "it was in a cycle last time";
      throw cycle;
    }
    return this.scheduler.context.jobs.wait(
      node.ended.finally(() => this.waiter.stopWaiting(node)),
      node.runLabel,
    );
  }

  #peek(request: TaskRequest, use: FutureUse): { readonly result: unknown } | undefined {
    this.recordOnce({ kind: "peek", id: use.id });
    // A new request takes a while to find its task, even one that has finished.
    const node = request.node ?? this.scheduler.requestOf(use.id)?.node;
    if (!node?.outcome || this.scheduler.context.dryRun?.standIns.isNeededFor(node)) return undefined;
    node.isHandled = true;
    return { result: this.#take(node, node.outcome, use) };
  }

  #take(node: TaskNode, outcome: TaskOutcome, use: FutureUse): unknown {
    if ("error" in outcome) {
      this.retry ??= `${node.fullLabel} failed last time`;
      this.recordOnce({ kind: "use", ...use, hash: "" });
      throw outcome.error;
    }
    const hash = (): string => this.scheduler.stamps.hashOfUse(use, outcome);
    const isNew = this.recordOnce({ kind: "use", ...use, hash: this.code ? hash() : "" });
    // The awaited task may have written files that were read before, so a later read must be recorded again.
    if (isNew) this.#inputs.clear();
    return use.aspect === "result" ? decode(select(outcome.result, use.selection)) : hash();
  }
}

export function notPlainData(code: "INVALID_PARAMETERS" | "INVALID_TASK", finding: string): RookeryError {
  return new RookeryError(code, `${finding}, which is not plain data`, {
    hint: "What JSON can hold will do, and so will undefined, BigInt, Date, RegExp, Map, Set and Uint8Array. Large data belongs in a file.",
  });
}

export function refusalOf(subject: string): (what: string) => Error {
  return (what) => notPlainData("INVALID_TASK", `${subject} holds ${what}`);
}
