import { RookeryError } from "../../../bundle/errors.js";
import type { TaskCode } from "../code/task-code.js";
import type { Task } from "../task.js";
import type { Encoded } from "./plain-data.js";
import type { Success } from "./record.js";

export type TaskOutcome = Success | { readonly error: unknown };

/** Something that waits for tasks: a target, or a task that runs or is being checked. */
export class Waiter {
  /** Set while a record is checked. It ends the check, and the task then runs for this reason. */
  interrupt: ((reason: string) => void) | undefined;
  // Made when first needed, as most of a large build's tasks never wait.
  #awaited: Set<Waiter> | undefined;
  #waiters: Set<Waiter> | undefined;

  constructor(readonly label: string) {}

  get isWaiting(): boolean {
    return (this.#awaited?.size ?? 0) > 0;
  }

  /** Throws if the wait could never end. A record may be out of date, so a check that is in the way yields instead. */
  waitFor(other: Waiter): void {
    for (let cycle; (cycle = this.#cycleThrough(other));) {
      const checked = cycle.find((waiter) => waiter.interrupt);
      if (!checked) {
        const labels = [...cycle, this].map(({ label }) => label);
        throw new RookeryError("TASK_CYCLE", `Tasks wait for each other in a cycle: ${labels.join(" → ")}`);
      }
      checked.interrupt?.("a task that it waited for now waits for it");
      if (checked === this) return;
    }
    (this.#awaited ??= new Set()).add(other);
    (other.#waiters ??= new Set()).add(this);
  }

  /** For one task, or for all. */
  stopWaiting(other?: Waiter): void {
    if (!this.#awaited) return;
    for (const awaited of other ? [other] : this.#awaited) {
      this.#awaited.delete(awaited);
      awaited.#waiters?.delete(this);
    }
  }

  /** Searches backwards, since few wait for a task that is still finding out what it needs. */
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

/** One task of one build, however many start it. */
export class TaskNode extends Waiter {
  /** Never rejects. */
  readonly ended: Promise<TaskOutcome>;
  outcome: TaskOutcome | undefined;
  /** Whether a failure reaches somebody who can catch it. */
  isHandled = false;
  /** The ids of the tasks that it started, once it has ended. */
  started: readonly string[] = [];
  #code: TaskCode | undefined;
  /** Those that started it by their records, and so without its object. */
  readonly #checkingStarters: TaskNode[] = [];
  #onSupplied: (() => void) | undefined;

  constructor(
    readonly id: string,
    label: string,
    readonly parameters: Encoded,
    work: (node: TaskNode) => Promise<TaskOutcome>,
  ) {
    super(label);
    this.ended = Promise.resolve(this)
      .then(work)
      .then((outcome) => (this.outcome = outcome));
  }

  /** Of the code that a running task has supplied. */
  get key(): string | undefined {
    return this.#code?.key;
  }

  /** A running task has started it. */
  external(code: TaskCode): void {
    this.#code = code;
    this.#onSupplied?.();
  }

  startedByRecordOf(starter: TaskNode): void {
    this.#checkingStarters.push(starter);
    if (this.#onSupplied) this.#callOn(starter);
  }

  /** If need be, has its starters run to supply the object. Undefined if they turn out not to start it any more. */
  async obtainTask(recalled: TaskCode): Promise<Task | undefined> {
    const task = await (this.#code ?? recalled).load();
    if (task) return task;
    const external = new Promise<void>((resolve) => (this.#onSupplied = resolve));
    while (!this.#code) {
      const starters = this.#checkingStarters.filter(({ outcome }) => !outcome);
      if (starters.length === 0) break;
      for (const starter of starters) this.#callOn(starter);
      await Promise.race([external, ...starters.map(({ ended }) => ended)]);
    }
    this.#onSupplied = undefined;
    return this.#code?.load();
  }

  #callOn(starter: TaskNode): void {
    starter.interrupt?.(`it has to start ${this.label}, which is not exported`);
  }
}

/** What a call of `run` asked for. Finding the task may take a while. */
export class TaskRequest {
  node: TaskNode | undefined;
  readonly #found: TaskNode | Promise<TaskNode>;

  constructor(node: TaskNode | Promise<TaskNode>) {
    this.#found = node instanceof TaskNode ? (this.node = node) : node.then((found) => (this.node = found));
  }

  get found(): Promise<TaskNode> {
    return Promise.resolve(this.#found);
  }

  markHandled(): void {
    if (this.node) this.node.isHandled = true;
    else void this.found.then((node) => (node.isHandled = true));
  }
}
