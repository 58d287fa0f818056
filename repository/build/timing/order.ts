// What is sure to have happened before a step of a task, whatever the timing: the task's earlier steps, all that the
// tasks which it has awaited did, and what had happened for each of its starters when that started it.
import type { TaskStep } from "../engine/record.js";

/** A task or a target, with what it did in a round. */
export interface Actor {
  readonly label: string;
  readonly steps: readonly TaskStep[];
}

/** A step by its index, or with the number of steps the actor's end. */
export interface Moment {
  readonly actor: Actor;
  readonly index: number;
}

/** A set of marked moments, one bit for each. Tasks share these, and a union or a comparison takes 64 in a step. */
export type Moments = bigint;

export interface RoundHistory {
  readonly targets: readonly Actor[];
  /** The tasks that the targets started, directly or indirectly. */
  readonly tasks: readonly Actor[];
  /** The task behind the future with this id. */
  readonly taskOf: (id: string) => Actor | undefined;
}

/** How far the replay of an actor has come. */
interface ActorProgress {
  readonly actor: Actor;
  next: number;
  /** Undefined until a starter has been replayed up to its start. */
  past: Moments | undefined;
  missingStarters: number;
  state: "unbegun" | "begun" | "ended";
  readonly waiters: ActorProgress[];
}

/** Tells which of the marked moments come before others. Only those that are asked about need a mark. */
export class Order<Marked extends Moment = Moment> {
  readonly #moments: Marked[] = [];
  readonly #bits = new Map<Actor, Map<number, number>>();

  constructor(private readonly history: RoundHistory) {}

  mark(moment: Marked): Moments {
    return 1n << BigInt(this.#bitOf(moment));
  }

  /** Makes the set in one go, since every union copies it. */
  markAll(moments: readonly Marked[]): Moments {
    const bits = moments.map((moment) => this.#bitOf(moment));
    const bytes = Buffer.alloc((this.#moments.length >> 3) + 1);
    for (const bit of bits) bytes[bit >> 3] = (bytes[bit >> 3] ?? 0) | (1 << (bit & 7));
    return BigInt(`0x${bytes.reverse().toString("hex")}`);
  }

  #bitOf(moment: Marked): number {
    const bits = this.#bits.get(moment.actor) ?? new Map<number, number>();
    const bit = bits.get(moment.index) ?? this.#moments.push(moment) - 1;
    this.#bits.set(moment.actor, bits.set(moment.index, bit));
    return bit;
  }

  momentsIn(set: Moments): Marked[] {
    const digits = set.toString(2);
    return [...digits.matchAll(/1/g)].flatMap(({ index }) => this.#moments[digits.length - 1 - index] ?? []);
  }

  /** Calls `visit` once for each step and each end, with the marked moments that are sure to come before it. */
  replay(visit: (actor: Actor, index: number, past: Moments) => void): void {
    if (this.#moments.length === 0) return;
    const { targets, tasks, taskOf } = this.history;
    const all = new Map<Actor | undefined, ActorProgress>(
      [...targets, ...tasks].map((actor) => [actor, progressOf(actor)]),
    );
    const subtaskIn = (step: TaskStep | undefined, kind: "start" | "use"): ActorProgress | undefined =>
      step?.kind === kind ? all.get(taskOf(step.id)) : undefined;
    for (const { actor } of all.values()) {
      for (const step of actor.steps) {
        const subtask = subtaskIn(step, "start");
        if (subtask) subtask.missingStarters++;
      }
    }

    const ready: ActorProgress[] = [];
    const started = targets.map((target) => all.get(target));
    const begin = (progress: ActorProgress | undefined): void => {
      if (progress?.state !== "unbegun") return;
      progress.state = "begun";
      ready.push(progress);
    };
    const start = (subtask: ActorProgress, past: Moments): void => {
      if (subtask.state !== "unbegun") return;
      subtask.past = subtask.past === undefined ? past : subtask.past & past;
      if (--subtask.missingStarters === 0) begin(subtask);
      else started.push(subtask);
    };
    const advance = (progress: ActorProgress): void => {
      const { actor } = progress;
      const bits = this.#bits.get(actor);
      for (; progress.next <= actor.steps.length; progress.next++) {
        const step = actor.steps[progress.next];
        const awaited = subtaskIn(step, "use");
        if (awaited && awaited.state !== "ended") return void awaited.waiters.push(progress);
        const past = (progress.past ??= 0n);
        visit(actor, progress.next, past);
        const subtask = subtaskIn(step, "start");
        if (subtask) start(subtask, past);
        if (awaited?.past) progress.past |= awaited.past;
        const bit = bits?.get(progress.next);
        if (bit !== undefined) progress.past |= 1n << BigInt(bit);
      }
      progress.state = "ended";
      for (const waiter of progress.waiters) ready.push(waiter);
    };

    // A task begins once all its starters have started it. When nothing else can go on, the missing starters come only
    // after it, so it begins without them.
    for (const progress of started) {
      begin(progress);
      for (let next; (next = ready.pop());) advance(next);
    }
  }
}

function progressOf(actor: Actor): ActorProgress {
  return { actor, next: 0, past: undefined, missingStarters: 0, state: "unbegun", waiters: [] };
}
