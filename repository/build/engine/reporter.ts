import { TaskLabels } from "../insight/labels.js";
import { uncaptured } from "../output/capture.js";
import type { BuildOptions, TaskReport } from "../report.js";

/** Reports each task and warning to the build's listeners once, however many rounds the build takes. */
export class Reporter {
  readonly labels = new TaskLabels();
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

  /** The next round either retries the failed tasks or no longer needs them. */
  forgetFailures(): void {
    for (const { id, outcome } of this.#tasks.values()) if (outcome === "failed") this.#tasks.delete(id);
  }

  /** Throws the first error that a listener threw, which was held back so as not to interrupt the tasks. */
  finish(): TaskReport[] {
    if (this.#thrown) throw this.#thrown.error;
    return Array.from(this.#tasks.values(), (task) => {
      const fullLabel = this.labels.of(task.id) ?? task.fullLabel;
      return fullLabel === task.fullLabel ? task : { ...task, fullLabel };
    });
  }

  #tell<News>(listener: ((news: News) => void) | undefined, news: News): void {
    try {
      if (listener) uncaptured(() => listener(news));
    } catch (error) {
      this.#thrown ??= { error };
    }
  }
}
