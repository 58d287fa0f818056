// What the build's thread and a worker ask of each other. Each item has a channel of its own.
import type { Delegate, ListFilter, TaskFiles, VisitedEntry, WriteOptions } from "../files/task-files.js";
import type { StreamName } from "../output/capture.js";

export type Chunk = string | Uint8Array;

export interface WorkerEntry {
  readonly url: string;
  readonly export: string;
}

/** A stream stays in the thread that has it, and the other thread pulls chunks by the stream's number. */
export interface StreamSource {
  /** Undefined at the end. */
  pull(stream: number): Promise<Chunk | undefined>;
  drop(stream: number): Promise<void>;
}

export type SentContent = Chunk | { readonly stream: number };
export type SentOutput = SentContent | Delegate | { readonly key: unknown; readonly lazy: number };

interface PartialWalk {
  readonly paths: string[];
  /** The entries that were skipped, as the worker has not yet run its `visit` predicate on them. */
  readonly undecided: VisitedEntry[];
}

export interface HostSide
  extends
    StreamSource,
    Pick<TaskFiles, "readText" | "readJson" | "exists" | "attributes" | "listFolder" | "localPath" | "declare"> {
  readBytes(path: string): Promise<Uint8Array>;
  readStream(path: string): Promise<number>;
  list(where: string | readonly string[], filter: ListFilter | undefined): Promise<string[]>;
  visit(
    folder: string,
    extension: ListFilter["extension"],
    decided: ReadonlyMap<string, boolean>,
  ): Promise<PartialWalk>;
  write(path: string, content: SentOutput, options: WriteOptions | undefined): Promise<void>;
  noteEnv(name: string): void;
  warn(message: string): void;
  log(line: string): void;
  output(chunk: Chunk): void;
  print(stream: StreamName, chunk: Chunk): void;
}

export interface WorkerSide extends StreamSource {
  makeLazy(id: number): Promise<SentContent>;
}
