// A packed set is a plain tar file: the lock, and then each tarball as it was published, named by its hash.
import { createReadStream } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { TarReader } from "../../../bundle/archive/tar-reader.js";
import { describeValue, RookeryError } from "../../../bundle/errors.js";
import type { Integrity } from "../../../bundle/integrity.js";

export const LOCK_ENTRY = "plugins.lock";

export interface PackEntry {
  /** Without the top folder. It is only ever compared, and never becomes a path. */
  readonly name: string;
  readonly size: number;
  /** Can be read until the next entry is asked for. */
  readonly content: AsyncIterable<Uint8Array>;
}

export function packPathOf(file: unknown, cwd: string): string {
  const path = file instanceof URL && file.protocol === "file:" ? fileURLToPath(file) : file;
  if (typeof path === "string" && path !== "" && !path.includes("\0")) return resolve(cwd, path);
  throw new RookeryError("INVALID_CONFIGURATION", `A packed set needs the path of a file, not ${describeValue(file)}`);
}

/** Short enough for a plain tar header. */
export function entryNameOf({ algorithm, hex }: Integrity): string {
  return `${algorithm}-${hex.slice(0, 64)}.tgz`;
}

/** Throws if the file is no tar file, or is cut off. */
export async function* entriesIn(file: string, signal: AbortSignal): AsyncGenerator<PackEntry, void> {
  const stream = createReadStream(file);
  const chunks: AsyncIterator<Buffer> = stream[Symbol.asyncIterator]();
  const reader = new TarReader(file);
  async function readMore(): Promise<void> {
    signal.throwIfAborted();
    const next = await chunks.next();
    if (next.done) {
      reader.end();
      throw new RookeryError("INVALID_BUNDLE", `${file} is cut off`);
    }
    reader.push(next.value);
  }
  async function* content(): AsyncGenerator<Uint8Array, void> {
    while (reader.unreadBytes > 0) {
      const part = reader.content();
      if (part.length > 0) yield part;
      else await readMore();
    }
  }
  try {
    for (let entry; (entry = reader.next()) ?? !reader.sawEndMarker;) {
      if (!entry) await readMore();
      else if (entry.isFile) yield { name: entry.path.replace(/^package\//, ""), size: entry.size, content: content() };
    }
  } finally {
    stream.destroy();
  }
}
