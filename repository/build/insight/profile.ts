// Notes when a build does what, and writes that in the Trace Event format, which Chrome and Perfetto open.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";
import type { RemoteMethods } from "../../../concurrency/channel.js";
import type { MovedJob, MovedOutcome, QueueTransport } from "../queue/transport.js";
import type { TaskReport } from "../report.js";
import type { RunLabel } from "./labels.js";

const MAX_ITEM_LENGTH = 200;
const BUILD_LANE = 1;
const PROCESS = { pid: 1 };

/** Times are those of `performance.now()`. */
interface TraceSpan {
  readonly category: "task" | "inner" | "restore" | "worker" | "wait";
  readonly task: Pick<RunLabel, "id" | "full">;
  readonly start: number;
  end?: number;
  /** The spans of one pool share as few lanes as they can. A wait has none. */
  pool?: string;
  readonly details?: () => object;
}

export class Profile {
  readonly #spans: TraceSpan[] = [];
  readonly #phases: { readonly name: string; readonly start: number }[];
  readonly #tasks = new Map<string, { readonly report: TaskReport; readonly end: number }>();

  /** Writes the file at once, so that a wrong path fails before the build and not after it. */
  constructor(
    readonly path: string,
    private readonly begun: number,
  ) {
    this.#phases = [{ name: "load", start: begun }];
    this.save();
  }

  /** Ends the phase before it. */
  phase(name: string): void {
    this.#phases.push({ name, start: performance.now() });
  }

  /** A task holds its jobs. Like the three below, this returns what ends the span. */
  working(task: RunLabel, jobs: number, queuedAt: number): () => void {
    const queuedMilliseconds = performance.now() - queuedAt;
    return this.#begin({ category: "task", task, pool: "job", details: () => ({ jobs, queuedMilliseconds }) });
  }

  workingOnItem(task: RunLabel, item: unknown): () => void {
    const shown = typeof item === "string" || typeof item === "number" ? String(item) : undefined;
    const details = (): object => ({ item: shown?.slice(0, MAX_ITEM_LENGTH) });
    return this.#begin({ category: "inner", task, pool: "job", details });
  }

  restoring(task: RunLabel): () => void {
    return this.#begin({ category: "restore", task, pool: "restore" });
  }

  /** A task has given its jobs back. */
  waiting(task: RunLabel, other: RunLabel | undefined): () => void {
    return this.#begin({ category: "wait", task, details: () => ({ waitsFor: other?.full }) });
  }

  /** Notes each time that a worker holds one of the task's jobs, which leaves out the wait in the queue. */
  moving(task: RunLabel, transport: QueueTransport): QueueTransport {
    const run = async <Result, Worker extends RemoteMethods<Worker>>(
      job: MovedJob<Worker>,
    ): Promise<MovedOutcome<Result> | undefined> => {
      let last: TraceSpan | undefined;
      const serve: typeof job.serve = (attempt) => {
        // Only an outcome names its worker.
        const span: TraceSpan = { category: "worker", task, start: performance.now(), pool: "unfinished on a worker" };
        this.#spans.push((last = span));
        attempt.signal.addEventListener("abort", () => (span.end = performance.now()));
        return job.serve(attempt);
      };
      const outcome = await transport.run<Result, Worker>({ ...job, serve });
      if (outcome && last) last.pool = `worker ${outcome.worker}`;
      return outcome;
    };
    return { ...transport, run };
  }

  taskEnded(report: TaskReport): void {
    this.#tasks.set(report.id, { report, end: performance.now() });
  }

  save(): void {
    const events = [...this.#events(performance.now())].map((event) => JSON.stringify({ ...event, ...PROCESS }));
    try {
      mkdirSync(dirname(this.path), { recursive: true });
      writeFileSync(this.path, `{"displayTimeUnit":"ms","traceEvents":[\n${events.join(",\n")}\n]}\n`);
    } catch (error) {
      throw asFileFailure(error, `write the profile to ${this.path}`);
    }
  }

  #begin(span: Omit<TraceSpan, "start">): () => void {
    const begun: TraceSpan = { ...span, start: performance.now() };
    this.#spans.push(begun);
    return () => (begun.end = performance.now());
  }

  *#events(now: number): Generator<object> {
    const ts = (time: number): number => Math.round((time - this.begun) * 1000);
    const slice = (start: number, end = now): object => ({ ph: "X", ts: ts(start), dur: ts(end) - ts(start) });
    for (const [index, { name, start }] of this.#phases.entries()) {
      yield { name, cat: "build", ...slice(start, this.#phases[index + 1]?.start), tid: BUILD_LANE };
    }
    const lanes = new Lanes();
    const spans = this.#spans.toSorted((a, b) => a.start - b.start);
    for (const [id, { category: cat, task, start, end = now, pool, details }] of spans.entries()) {
      if (pool === undefined) {
        const wait = { name: `${task.full} waits`, cat, id, tid: BUILD_LANE };
        yield { ...wait, ph: "b", ts: ts(start), args: details?.() };
        yield { ...wait, ph: "e", ts: ts(end) };
        continue;
      }
      const { outcome, reason, restored } = this.#tasks.get(task.id)?.report ?? {};
      const args = { ...(cat !== "inner" && { outcome, reason, restored }), ...details?.() };
      const name = cat === "inner" ? `${task.full}: inner task` : task.full;
      yield { name, cat, ...slice(start, end), tid: lanes.take(pool, start, end), args };
    }
    for (const { report, end } of this.#tasks.values()) {
      if (report.outcome !== "skipped" || report.restored) continue;
      yield { name: report.fullLabel, cat: "up to date", ph: "i", s: "t", ts: ts(end), tid: BUILD_LANE };
    }
    yield { name: "process_name", ph: "M", ts: 0, tid: BUILD_LANE, args: { name: "rookery build" } };
    for (const [index, name] of ["build", ...lanes.names].entries()) {
      yield { name: "thread_name", ph: "M", ts: 0, tid: BUILD_LANE + index, args: { name } };
    }
  }
}

/** Gives spans, in the order of their starts, the first lane of their pool that is free. */
class Lanes {
  readonly names: string[] = [];
  readonly #pools = new Map<string, { readonly number: number; busyUntil: number }[]>();

  take(pool: string, start: number, end: number): number {
    const lanes = this.#pools.get(pool) ?? [];
    this.#pools.set(pool, lanes);
    let lane = lanes.find(({ busyUntil }) => busyUntil <= start);
    if (!lane) {
      lane = { number: BUILD_LANE + this.names.push(`${pool} ${lanes.length + 1}`), busyUntil: end };
      lanes.push(lane);
    }
    lane.busyUntil = end;
    return lane.number;
  }
}
