// What a watcher and the process of one build say to each other.
import { deserialize, serialize } from "node:v8";
import { codeOf, type ErrorCode, messageOf, RookeryError } from "../../../bundle/errors.js";
import type { ConfigurationOptions } from "../../../storage/configuration/options.js";
import { BuildFailedError, type BuildReport, type TaskReport } from "../report.js";
import type { Sightings } from "./sightings.js";

export interface BuildRequest {
  readonly settings: ConfigurationOptions;
  readonly target: string;
  readonly jobs: number | undefined;
}

export type BuildMessage =
  | { readonly kind: "output"; readonly chunk: Uint8Array }
  | { readonly kind: "errorOutput"; readonly chunk: Uint8Array }
  | { readonly kind: "warning"; readonly message: string }
  | { readonly kind: "task"; readonly task: SentTask }
  | { readonly kind: "end"; readonly sightings: Sightings; readonly report?: SentReport; readonly error?: SentError };

type SentTask = Omit<TaskReport, "error"> & { readonly error?: SentError };
type SentReport = Omit<BuildReport, "tasks"> & { readonly tasks: readonly SentTask[] };

/** Cloning an error would lose its class, its code, and that several tasks have the same one. */
interface SentError {
  readonly number: number;
  readonly isOurs: boolean;
  readonly code: string | undefined;
  readonly message: string;
  readonly hint: string | undefined;
  readonly stack: string | undefined;
  readonly cause: SentError | undefined;
}

export class Packer {
  readonly #errors = new Map<unknown, SentError>();

  task({ error, ...task }: TaskReport): SentTask {
    return task.outcome === "failed" ? { ...task, error: this.error(error) } : task;
  }

  report(report: BuildReport): SentReport {
    return { ...report, result: cloneIfPossible(report.result), tasks: report.tasks.map((task) => this.task(task)) };
  }

  error(error: unknown): SentError {
    const known = this.#errors.get(error);
    if (known) return known;
    const isOurs = error instanceof RookeryError;
    const cause = isOurs && error.cause !== undefined ? this.error(error.cause) : undefined;
    const sent = {
      number: this.#errors.size,
      isOurs,
      code: codeOf(error),
      message: messageOf(error),
      hint: isOurs ? error.hint : undefined,
      stack: error instanceof Error ? error.stack : undefined,
      cause,
    };
    this.#errors.set(error, sent);
    return sent;
  }
}

export class Unpacker {
  readonly #errors = new Map<number, Error>();

  task({ error, ...task }: SentTask): TaskReport {
    return error ? { ...task, error: this.error(error) } : task;
  }

  report(report: SentReport): BuildReport {
    return { ...report, tasks: report.tasks.map((task) => this.task(task)) };
  }

  /** With a report, it is the failure of that build. */
  error({ number, isOurs, code, message, hint, stack, ...sent }: SentError, report?: SentReport): Error {
    const cause = sent.cause && this.error(sent.cause);
    if (report) return new BuildFailedError(message, this.report(report), cause);
    const error =
      this.#errors.get(number) ??
      (isOurs
        ? Object.assign(new RookeryError(code as ErrorCode, message, { hint, cause }), { stack })
        : Object.assign(new Error(message), { stack, code }));
    this.#errors.set(number, error);
    return error;
  }
}

function cloneIfPossible(value: unknown): unknown {
  try {
    return deserialize(serialize(value));
  } catch {
    return undefined;
  }
}
