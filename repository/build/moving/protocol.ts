// A moved task has three parties. The build serves its context, the worker fetches its bundle and its files, and a
// child process of the worker runs its code.
import type { ChannelMessage } from "../../../concurrency/channel.js";
import type { ThreadJobResult } from "../../../concurrency/thread-worker.js";
import type { WriteOptions } from "../files/task-files.js";
import type { HostSide, WorkerSide } from "../inner/protocol.js";
import type { SentNode } from "./sent-bundle.js";

/** The child's end of a pipe on which it asks for variables. It must block for the answer, as `env` is synchronous. */
export const VARIABLES_FD = 4;

export interface TaskCall {
  readonly kind: "task" | "inner task";
  readonly label: string;
  /** The module's path in the bundle. */
  readonly file: string;
  readonly exported: string;
  /** The parameters before their schema has seen them, or the item. */
  readonly argument: unknown;
}

export interface TaskJob {
  /** Differs for each build, since a process keeps the modules that it has loaded, and their state. */
  readonly build: string;
  readonly bundle: readonly SentNode[];
  readonly call: TaskCall;
}

export type HeldContent = { readonly hash: string; readonly lazy?: { key: unknown } } | { readonly delegate: string };

/** What the build serves to the worker. No file's content passes this way. */
export interface BuildSide extends HostSide {
  /** Records the read, and gives the hash of the file. If the worker lacks that, the server now has it. */
  offer(path: string, as: "bytes" | "stream"): Promise<string>;
  hold(path: string, content: HeldContent, options: WriteOptions | undefined): void;
  variable(name: string): string | undefined;
}

/** What the worker serves to the build. */
export interface MachineSide extends WorkerSide {
  hasFile(hash: string): boolean;
}

/** What the worker serves to the child. */
export interface ParentSide extends HostSide {
  /** The task needs what only the build has. */
  refuse(reason: string): void;
  settle(result: ThreadJobResult): void;
}

/** A child does one call after another. Their numbers keep what one has left running out of the next. */
export type ChildMessage = { readonly number: number } & (
  { readonly message: ChannelMessage } | { readonly call: TaskCall; readonly folder: string }
);
