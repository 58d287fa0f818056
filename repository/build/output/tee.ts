// The `tee` of `files.write`. Streams cannot leave their thread, so a worker does this for itself.
import { Readable, type Writable } from "node:stream";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { has, isChunk, isContent } from "../files/content.js";
import type { Content, TaskFiles } from "../files/task-files.js";
import { OutputStream } from "./output-stream.js";
import { Secondary } from "./secondary.js";

/** Adds the option `tee` to a `write` that knows only the file. */
export function withTee(write: TaskFiles["write"], warn: (message: string) => void): TaskFiles["write"] {
  return (path, content, options) =>
    holding(content, async () => {
      if (options?.tee === undefined) return write(path, content, options);
      const { tee, ...forFile } = options;
      const streams: unknown[] = [tee].flat();
      if (!streams.every(isWritable)) throw invalidTee("must be a writable stream or a list of them");
      if (!isContent(content)) throw invalidTee("needs text, bytes or a stream as the content");

      const secondaries = streams.map((stream, index) => {
        const onFailure = (reason: string): void =>
          warn(`${quote(path)} is written without its copy to ${nameOfStream(stream, index)}: ${reason}`);
        return new Secondary(stream, onFailure, isShared(stream));
      });
      try {
        await write(path, copiedTo(secondaries, content), forFile);
      } catch (error) {
        for (const secondary of secondaries) secondary.abort();
        throw error;
      }
      await Promise.all(secondaries.map((secondary) => secondary.end()));
    });
}

/** Takes the next chunk only when every secondary has taken the last, so memory stays flat. */
async function* copiedTo(secondaries: readonly Secondary[], content: Content): AsyncGenerator<string | Uint8Array> {
  for await (const chunk of isChunk(content) ? [content] : content) {
    // The file comes first, and refuses what is no chunk.
    yield chunk;
    // A copy, since a stream may fill one buffer again and again.
    const bytes = Buffer.from(chunk);
    for (const secondary of secondaries) secondary.write(bytes);
    await Promise.all(secondaries.map((secondary) => secondary.flushed()));
  }
}

/**
 * A write may take a while to begin reading. Meanwhile, Node would discard the output of a child process that has
 * exited, and an error of the stream would be uncaught.
 */
async function holding(content: unknown, write: () => Promise<void>): Promise<void> {
  if (!(content instanceof Readable)) return write();
  const hold = (): void => undefined;
  content.on("readable", hold).on("error", hold);
  try {
    await write();
  } finally {
    content.off("readable", hold);
  }
}

function isWritable(value: unknown): value is Writable {
  return ["write", "end", "on"].every((method) => has(value, method, "function"));
}

function isShared(stream: Writable): boolean {
  return stream instanceof OutputStream || stream === process.stdout || stream === process.stderr;
}

function nameOfStream(stream: Writable, index: number): string {
  return "path" in stream && typeof stream.path === "string" ? `tee[${index}], ${quote(stream.path)}` : `tee[${index}]`;
}

function invalidTee(problem: string): RookeryError {
  return new RookeryError("INVALID_TASK", `The tee of write() ${problem}`);
}
