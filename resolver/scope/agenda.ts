import type { Bundle } from "../model/release.js";
import type { Requirement } from "../model/requirement.js";

/** A requirement that is waiting for a decision. */
export interface Goal {
  readonly dependent: Bundle;
  readonly requirement: Requirement;
}

/** `required` slots get a version. Then `optional` dependencies are taken, and optional peers `borrowed` from the root. */
export type Urgency = "required" | "optional" | "borrowed";

const URGENCIES = ["required", "optional", "borrowed"] as const;

export type Bookmark = readonly { readonly length: number; readonly next: number }[];

/** The order of decisions: the most urgent first, and otherwise first come, first served, which is breadth first. */
export class Agenda {
  readonly #queues = { required: newQueue(), optional: newQueue(), borrowed: newQueue() };

  add(urgency: Urgency, goal: Goal): void {
    this.#queues[urgency].goals.push(goal);
  }

  peek(): [Urgency, Goal] | undefined {
    for (const urgency of URGENCIES) {
      const { goals, next } = this.#queues[urgency];
      if (goals[next]) return [urgency, goals[next]];
    }
    return undefined;
  }

  advance(urgency: Urgency): void {
    this.#queues[urgency].next++;
  }

  /** The goals that were added, done or not; with a bookmark, those that had been by then. */
  all(urgency: Urgency, until?: Bookmark): readonly Goal[] {
    return this.#queues[urgency].goals.slice(0, until?.[URGENCIES.indexOf(urgency)]?.length);
  }

  bookmark(): Bookmark {
    return Object.values(this.#queues).map(({ goals, next }) => ({ length: goals.length, next }));
  }

  returnTo(bookmark: Bookmark): void {
    Object.values(this.#queues).forEach((queue, at) => {
      queue.goals.length = bookmark[at]?.length ?? 0;
      queue.next = bookmark[at]?.next ?? 0;
    });
  }
}

function newQueue(): { readonly goals: Goal[]; next: number } {
  return { goals: [], next: 0 };
}
