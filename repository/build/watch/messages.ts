// The messages between a watcher and the child process of one build.
import { messageOf } from "../../../bundle/errors.js";
import { copyOf, packThrown, type Thrown, unpackThrown } from "../../../concurrency/thrown.js";
import type { ConfigurationOptions } from "../../../configuration/options.js";
import type { FilterOptions } from "../../project/options.js";
import { BuildFailedError, type BuildReport, type TargetNames, type TargetReport, type TaskReport } from "../report.js";
import type { DiskSnapshot } from "./snapshot.js";

export interface BuildRequest extends FilterOptions {
  readonly settings: ConfigurationOptions;
  readonly target: TargetNames;
  readonly jobs: number | undefined;
  readonly profile: string | boolean | undefined;
  readonly queue: string | undefined;
  readonly frozen: boolean | undefined;
  readonly overlay: boolean | undefined;
}

export type BuildMessage =
  | { readonly kind: "output"; readonly chunk: Uint8Array }
  | { readonly kind: "errorOutput"; readonly chunk: Uint8Array }
  | { readonly kind: "warning"; readonly message: string }
  | { readonly kind: "task"; readonly task: SentTask }
  | {
      readonly kind: "end";
      readonly snapshot: DiskSnapshot;
      readonly report?: SentReport;
      readonly failure?: SentFailure;
    };

type SentTask = Omit<TaskReport, "error"> & { readonly error?: SentError };
type SentTarget = Omit<TargetReport, "error"> & { readonly error?: SentError };
type SentReport = Omit<BuildReport, "tasks" | "targets"> & {
  readonly tasks: readonly SentTask[];
  readonly targets?: readonly SentTarget[];
};

/** Several tasks may fail with one error. Its number lets the watcher restore it as one object, which is shown once. */
interface SentError {
  readonly number: number;
  readonly thrown: Thrown;
}

/** With a report, `error` is the cause of that build's failure. */
interface SentFailure {
  readonly message: string;
  readonly error: SentError;
}

export class MessageEncoder {
  readonly #errors = new Map<unknown, SentError>();

  task({ error, ...task }: TaskReport): SentTask {
    return task.outcome === "failed" ? { ...task, error: this.#error(error) } : task;
  }

  report({ targets, ...report }: BuildReport): SentReport {
    const sentTarget = ({ error, ...target }: TargetReport): SentTarget =>
      target.outcome === "failed" ? { ...target, error: this.#error(error) } : target;
    return {
      ...report,
      ...(targets && { targets: targets.map(sentTarget) }),
      result: copyOf(report.result, () => undefined),
      tasks: report.tasks.map((task) => this.task(task)),
    };
  }

  failure(error: unknown): SentFailure {
    return { message: messageOf(error), error: this.#error(error instanceof BuildFailedError ? error.cause : error) };
  }

  #error(error: unknown): SentError {
    const sent = this.#errors.get(error) ?? { number: this.#errors.size, thrown: packThrown(error) };
    this.#errors.set(error, sent);
    return sent;
  }
}

export class MessageDecoder {
  readonly #errors = new Map<number, unknown>();

  task({ error, ...task }: SentTask): TaskReport {
    return error ? { ...task, error: this.#error(error) } : task;
  }

  report(report: SentReport): BuildReport {
    const targets = report.targets?.map(({ error, ...target }) =>
      error ? { ...target, error: this.#error(error) } : target,
    );
    return { ...report, ...(targets && { targets }), tasks: report.tasks.map((task) => this.task(task)) };
  }

  failure({ message, error: sent }: SentFailure, report: SentReport | undefined): Error {
    const error = this.#error(sent);
    if (report) return new BuildFailedError(message, this.report(report), error);
    return error instanceof Error ? error : new Error(message);
  }

  #error({ number, thrown }: SentError): unknown {
    if (!this.#errors.has(number)) this.#errors.set(number, unpackThrown(thrown));
    return this.#errors.get(number);
  }
}
