import { RookeryError } from "../../../bundle/errors.js";
import type { TaskCode } from "../code/task-code.js";
import type { RunLabel } from "../insight/labels.js";
import type { Task } from "../task.js";
import type { EncodedValue } from "./plain-data.js";
import type { TaskRecord, TaskStep } from "./record.js";

export type TaskOutcome = TaskRecord | { readonly error: unknown };

/** Something that waits for tasks: a target, or a task that runs or is being checked. */
export class Waiter {
  /** Set during a freshness check. Calling it ends the check, and the task then runs for the given reason. */
  interrupt: ((reason: string) => void) | undefined;
  // Made when first needed, as most of a large build's tasks never wait.
  #awaited: Set<Waiter> | undefined;
  #waiters: Set<Waiter> | undefined;

  constructor(readonly label: string) {}

  /** Tells this from others with the same label, as far as they are known by now. */
  get fullLabel(): string {
    return this.label;
  }

  get isWaiting(): boolean {
    return (this.#awaited?.size ?? 0) > 0;
  }

  /**
   * Throws if waiting would close a cycle. But a task that is only being checked waits according to a record that may
   * be out of date, so such a task in the cycle is interrupted and runs instead.
   */
  waitFor(other: Waiter): void {
    for (let cycle; (cycle = this.#cycleThrough(other));) {
      const checked = cycle.find((waiter) => waiter.interrupt);
      if (!checked) {
        const labels = [...cycle, this].map(({ fullLabel }) => fullLabel);
        throw new RookeryError("TASK_CYCLE", `Tasks wait for each other in a cycle: ${labels.join(" → ")}`);
      }
      checked.interrupt?.("a task that it waited for now waits for it");
      if (checked === this) return;
    }
    (this.#awaited ??= new Set()).add(other);
    (other.#waiters ??= new Set()).add(this);
  }

  /** Stops waiting for `other`, or without it for all tasks. */
  stopWaiting(other?: Waiter): void {
    if (!this.#awaited) return;
    for (const awaited of other ? [other] : this.#awaited) {
      this.#awaited.delete(awaited);
      awaited.#waiters?.delete(this);
    }
  }

  /** Searches from this task through its waiters, which are few while it is still finding out what it needs. */
  #cycleThrough(other: Waiter): Waiter[] | undefined {
    if (other !== this && !other.isWaiting) return undefined;
    const nextOnWayHere = new Map<Waiter, Waiter>([[this, this]]);
    for (const waiter of nextOnWayHere.keys()) {
      for (const before of waiter.#waiters ?? []) if (!nextOnWayHere.has(before)) nextOnWayHere.set(before, waiter);
    }
    if (!nextOnWayHere.has(other)) return undefined;
    const cycle: Waiter[] = [this];
    for (let at = other; at !== this; at = nextOnWayHere.get(at) ?? this) cycle.push(at);
    return cycle;
  }
}

/** Counts the starts and ends of tasks. */
let clock = 0;

/** One task in one round, however many callers start it. */
export class TaskNode extends Waiter {
  readonly id: string;
  readonly parameters: EncodedValue;
  /** Never rejects. */
  readonly ended: Promise<TaskOutcome>;
  outcome: TaskOutcome | undefined;
  /** Whether some caller can catch this task's failure. */
  isHandled = false;
  /** What it did in this round, or would have done if it was skipped. Set once it has ended. */
  steps: readonly TaskStep[] = [];
  readonly #startedAt = ++clock;
  #endedAt = Infinity;
  #code: TaskCode | undefined;
  /** The callers that started this task from their records during a check, and so could not pass the task object. */
  readonly #checkingCallers: TaskNode[] = [];
  #onCodeSet: (() => void) | undefined;

  constructor(
    readonly runLabel: RunLabel,
    work: (node: TaskNode) => Promise<TaskOutcome>,
  ) {
    super(runLabel.label);
    this.id = runLabel.id;
    this.parameters = runLabel.parameters;
    this.ended = Promise.resolve(this)
      .then(work)
      .then((outcome) => {
        this.#endedAt = ++clock;
        return (this.outcome = outcome);
      });
  }

  /** True if the other's starter had awaited this task, and otherwise a matter of timing. */
  hadEndedBefore(other: TaskNode): boolean {
    return this.#endedAt < other.#startedAt;
  }

  override get fullLabel(): string {
    return this.runLabel.full;
  }

  get whyStarterRuns(): string {
    return `it has to start ${this.fullLabel}, which is not exported`;
  }

  /** The key of the code that a running caller has passed. */
  get key(): string | undefined {
    return this.#code?.key;
  }

  /** Called when a running caller starts this task. */
  setCode(code: TaskCode): void {
    this.#code = code;
    this.#onCodeSet?.();
  }

  startedByRecordOf(caller: TaskNode): void {
    this.#checkingCallers.push(caller);
    if (this.#onCodeSet) this.#forceToRun(caller);
  }

  /**
   * Loads the task object. If only a caller can create it, the callers that are being checked are made to run.
   * Undefined if none of them starts this task any more.
   */
  async obtainTask(recalled: TaskCode): Promise<Task | undefined> {
    const task = await (this.#code ?? recalled).load();
    if (task) return task;
    const codeSet = new Promise<void>((resolve) => (this.#onCodeSet = resolve));
    while (!this.#code) {
      const callers = this.#checkingCallers.filter(({ outcome }) => !outcome);
      if (callers.length === 0) break;
      for (const caller of callers) this.#forceToRun(caller);
      await Promise.race([codeSet, ...callers.map(({ ended }) => ended)]);
    }
    this.#onCodeSet = undefined;
    return this.#code?.load();
  }

  #forceToRun(caller: TaskNode): void {
    caller.interrupt?.(this.whyStarterRuns);
  }
}

/** What a call of `run` asked for. Finding the task may take a while. */
export class TaskRequest {
  node: TaskNode | undefined;
  readonly #found: TaskNode | Promise<TaskNode>;

  constructor(node: TaskNode | Promise<TaskNode>) {
    if (node instanceof TaskNode) this.node = node;
    this.#found = node instanceof TaskNode ? node : node.then((found) => (this.node = found));
  }

  get found(): Promise<TaskNode> {
    return Promise.resolve(this.#found);
  }

  markHandled(): void {
    if (this.node) this.node.isHandled = true;
    else void this.found.then((node) => (node.isHandled = true));
  }
}

export function neverEnds(): RookeryError {
  return new RookeryError("INVALID_TASK", "It can never finish, as it waits for a promise that nothing will settle");
}
