import type { BuildTarget } from "../task.js";
import type { TaskStep } from "./record.js";
import type { Scheduler } from "./round-context.js";
import { TaskCaller } from "./task-caller.js";
import { Waiter } from "./task-node.js";

export function labelOfTarget(name: string): string {
  return `the target ${name}`;
}

/** One call of one target. */
export class TargetCall {
  readonly label: string;
  result: unknown;
  /** Undefined until the target has ended, and empty if it has returned. */
  thrown: readonly unknown[] | undefined;
  /** Set by `end`. */
  steps: readonly TaskStep[] = [];
  readonly #caller: TaskCaller;

  constructor(
    scheduler: Scheduler,
    readonly name: string,
    private readonly target: BuildTarget,
  ) {
    this.label = labelOfTarget(name);
    this.#caller = new TaskCaller(scheduler, new Waiter(this.label));
  }

  /** Never rejects. */
  async run(): Promise<void> {
    const { target } = this;
    try {
      this.result = await target({ run: this.#caller.run });
      this.thrown = [];
    } catch (error) {
      this.thrown = [error];
    }
  }

  async end(): Promise<readonly TaskStep[]> {
    return (this.steps = await this.#caller.end());
  }
}
