import type { Goal } from "../model/release.js";

/**
 * In order: `required` dependencies, `optional` ones, and optional peers that reuse a node of the root or of
 * another scope (`borrowed`).
 */
export type Priority = "required" | "optional" | "borrowed";

const PRIORITIES = ["required", "optional", "borrowed"] as const;

export type Bookmark = readonly { readonly length: number; readonly next: number }[];

/** The order of decisions: by priority, and otherwise first come, first served, which is breadth first. */
export class Agenda {
  readonly #queues = { required: newQueue(), optional: newQueue(), borrowed: newQueue() };

  add(priority: Priority, goal: Goal): void {
    this.#queues[priority].goals.push(goal);
  }

  peek(): [Priority, Goal] | undefined {
    for (const priority of PRIORITIES) {
      const { goals, next } = this.#queues[priority];
      if (goals[next]) return [priority, goals[next]];
    }
    return undefined;
  }

  advance(priority: Priority): void {
    this.#queues[priority].next++;
  }

  /** The goals that were added, done or not; with a bookmark, those that had been by then. */
  all(priority: Priority, until?: Bookmark): readonly Goal[] {
    return this.#queues[priority].goals.slice(0, until?.[PRIORITIES.indexOf(priority)]?.length);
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
