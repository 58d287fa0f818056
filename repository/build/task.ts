// The public types of tasks and their context. All are structural, because a bundle of tasks may bring its own copy of
// Rookery, or none.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Writable } from "node:stream";
import type { Resolution } from "../../resolver/model/resolution.js";
import type { Root } from "../../resolver/search/root.js";
import type { BundleLookup } from "../../storage/lookup.js";
import type { ResolveOptions } from "../options.js";
import type { TaskFiles } from "./files/task-files.js";

export interface Task<Given = unknown, Result = unknown, Checked = Given> {
  /** Labels a task that is not exported under a name. */
  readonly name?: string | undefined;
  /** Checks the parameters, once their futures have finished. */
  readonly parameters?: StandardSchemaV1<Given, Checked> | undefined;
  /** How many of the build's jobs it takes while it works: by default 1, and at most all. */
  readonly jobs?: number | undefined;
  /**
   * With `false`, its results are never kept in a cache or restored from one. It is still skipped while up to date.
   * With `true`, a run is kept even if it seems to be there for its side effects.
   */
  readonly cache?: boolean | undefined;
  /** Lets a build with a queue run it on a worker. It must be a command, or a task of a bundle. */
  readonly movable?: boolean | undefined;
  /** Parameters and result are plain data. Whatever else the result depends on must come through `context`. */
  run(parameters: Checked, context: TaskContext): Result | PromiseLike<Result>;
}

/** A value, any part of which may be a future. */
export type WithFutures<Value> =
  | Value
  | TaskFuture<Value>
  | (Value extends object ? { readonly [Key in keyof Value]: WithFutures<Value[Key]> } : never);

/** What a target is given. */
export interface Build {
  /** Starts a task, unless the same task with equal parameters has been started in this build. */
  run<Given, Result, Checked>(task: Task<Given, Result, Checked>, parameters?: WithFutures<Given>): TaskFuture<Result>;
  /** Starts a bundle's task, as in `acme.lint#check` or `acme.lint@^1#check`. */
  run<Result = unknown>(task: string, parameters?: unknown): TaskFuture<Result>;
}

export type BuildTarget = (build: Build) => unknown;

/** A task's result, which may be yet to come. A task that awaits it is run again when it changes. */
export interface TaskFuture<Result = unknown> extends Promise<Result> {
  /** The same for equal tasks, in every build. */
  readonly id: string;
  /** Waits for the task, and gives a text that changes when its result or one of its files does. */
  stamp(): Promise<string>;
  /** Does not wait: undefined unless the task has finished. Throws if it has failed. */
  ifFinished(): { readonly result: Result } | undefined;
  /** A future of one field of the result, so that changes to other fields rerun nothing. */
  select<Key extends keyof Result & (string | number)>(key: Key): TaskFuture<Result[Key]>;
}

/** The context of an inner task, and the base of a task's. Every use is recorded as an input or output of the task. */
export interface InnerContext {
  readonly files: TaskFiles;
  /** An environment variable, as an input. */
  env(name: string): string | undefined;
  /** Adds a line to the task's output, formatted as by `console.log`. */
  log(...values: unknown[]): void;
  /** The task's output as a stream, to pipe an outside tool into. */
  readonly output: Writable;
  /** Aborts when the build is stopped. */
  readonly signal: AbortSignal;
}

export interface TaskContext extends Build, InnerContext {
  /** The project's storages. Each answer is an input, also through a relative lookup or `DependencyUtils`. */
  readonly lookup: BundleLookup;
  /** Like `repository.resolve`, so the lock has no say. The resolution, or the reason that there is none, is an input. */
  resolve(root: Root, options?: ResolveOptions): Promise<Resolution<BundleLookup>>;
  /** Does `work` for each item, under the build's limit on jobs, and yields the results as they finish. */
  each<Item, Result>(
    items: Iterable<Item> | AsyncIterable<Item>,
    work: InnerTask<Item, Result> | WorkerTask,
  ): AsyncIterableIterator<InnerResult<Item, Result>>;
}

export type InnerTask<Item, Result> = (item: Item, context: InnerContext) => Result | PromiseLike<Result>;

/** An `InnerTask` that runs in worker threads. Items and results are cloned. */
export interface WorkerTask {
  /** The module, as in `new URL("./compile.js", import.meta.url)`. */
  readonly worker: URL | string;
  /** By default `default`. */
  readonly export?: string | undefined;
  /** Lets a build with a queue run the items on its workers. The module must be a bundle's. */
  readonly movable?: boolean | undefined;
}

export interface InnerResult<Item, Result> {
  readonly item: Item;
  /** The item's place in the collection. */
  readonly index: number;
  readonly result: Result;
}
