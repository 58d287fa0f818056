import { successOf, type TaskRecord } from "../engine/record.js";
import type { BuildState } from "../engine/state.js";
import type { TaskNode, TaskOutcome, Waiter } from "../engine/task-node.js";
import type { BuildTarget } from "../task.js";
import { hasNotRun } from "./foresight.js";

/**
 * What the targets of a dry run get from a task that would run: its last result. If there is none they wait for ever, as
 * a failure might send them another way.
 */
export class StandIns {
  /** By the label of a target, the tasks whose last result it went on with. */
  readonly assumed = new Map<string, Set<TaskNode>>();
  /** By the label of a target, the tasks that it is still waiting for. */
  readonly lacking = new Map<string, Set<TaskNode>>();
  readonly #onHeldUp = new Map<string, () => void>();

  constructor(
    private readonly state: BuildState,
    /** Whether the targets only wait, and look at no result. */
    private readonly ignoresResults: boolean,
  ) {}

  /** Ends also when the target is held up. */
  untilHeldUp(label: string, target: BuildTarget): BuildTarget {
    return (build) => {
      const heldUp = new Promise<void>((resolve) => this.#onHeldUp.set(label, resolve));
      return Promise.race([target(build), heldUp]);
    };
  }

  isNeededFor(node: TaskNode): boolean {
    return hasNotRun(node);
  }

  outcomeFor({ label }: Waiter, node: TaskNode, outcome: TaskOutcome): TaskOutcome | Promise<never> {
    if (!this.isNeededFor(node)) return outcome;
    if (this.ignoresResults) return { ...successOf(null), steps: [] } satisfies TaskRecord;
    const last = this.state.records.get(node.id);
    const notes = last?.fingerprint === undefined ? this.lacking : this.assumed;
    notes.set(label, (notes.get(label) ?? new Set()).add(node));
    if (last && notes === this.assumed) return last;
    this.#onHeldUp.get(label)?.();
    return new Promise(() => undefined);
  }
}
