import { uncaptured } from "../output/capture.js";
import type { BuildOptions, TaskReport } from "../report.js";

/** Tells the caller of each task and warning once, however many rounds a build takes. */
export class Reporter {
  readonly #tasks = new Map<string, TaskReport>();
  readonly #warnings = new Set<string>();
  #thrown: { readonly error: unknown } | undefined;

  constructor(private readonly listeners: Pick<BuildOptions, "onTask" | "onWarning">) {}

  knows(id: string): boolean {
    return this.#tasks.has(id);
  }

  taskEnded(task: TaskReport): void {
    this.#tasks.delete(task.id);
    this.#tasks.set(task.id, task);
    this.#tell(this.listeners.onTask, task);
  }

  warn(message: string): void {
    if (this.#warnings.has(message)) return;
    this.#warnings.add(message);
    this.#tell(this.listeners.onWarning, message);
  }

  /** The next round tries them again, or does not need them. */
  forgetFailures(): void {
    for (const { id, outcome } of this.#tasks.values()) if (outcome === "failed") this.#tasks.delete(id);
  }

  /** Throws what a listener threw, which must not break off the tasks. */
  finish(): TaskReport[] {
    if (this.#thrown) throw this.#thrown.error;
    return [...this.#tasks.values()];
  }

  #tell<News>(listener: ((news: News) => void) | undefined, news: News): void {
    try {
      if (listener) uncaptured(() => listener(news));
    } catch (error) {
      this.#thrown ??= { error };
    }
  }
}
