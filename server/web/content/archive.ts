// The worker jobs that read a tarball. Each makes one pass, and keeps a bounded part of the content.
import { createHash } from "node:crypto";
import { type ArchiveFile, type ArchiveOptions, type Chunks, walkArchive } from "../../../bundle/archive/walk.js";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { inspectArchive, type Inspection } from "../../../bundle/inspect/inspect.js";
import { charsetOfFile, HEAD_BYTES, SNIFFED_BYTES } from "./file-type.js";

export interface IndexedFile extends ArchiveFile {
  /** A hash of its content. */
  readonly digest: string;
  /** Its index among the tarball's files, which distinguishes it from an earlier entry with the same path. */
  readonly position: number;
  /** Undefined for a binary file. */
  readonly charset: string | undefined;
}

/** An inspection without its lists of all files and imports, which no page shows. */
export type InspectionSummary = Omit<Inspection, "files" | "modules">;

/** Sorted by path. */
export async function indexArchive(options: ArchiveOptions, tarball: Chunks): Promise<readonly IndexedFile[]> {
  let count = 0;
  const walked = await walkArchive(tarball, options, async ({ path }, content) => {
    const hash = createHash("sha256");
    let head = Buffer.alloc(0);
    for await (const chunk of content) {
      hash.update(chunk);
      if (head.length < SNIFFED_BYTES) head = Buffer.concat([head, chunk.subarray(0, SNIFFED_BYTES)]);
    }
    return { digest: hash.digest("base64"), position: count++, charset: charsetOfFile(path, head) };
  });
  return walked.files.map(({ file, kept }) => ({ ...file, ...kept }));
}

/** The first `HEAD_BYTES` of each of these files. */
export async function readHeads(
  { paths, ...options }: ArchiveOptions & { readonly paths: readonly string[] },
  tarball: Chunks,
): Promise<Map<string, Uint8Array>> {
  const wanted = new Set(paths);
  const heads = new Map<string, Uint8Array>();
  await walkArchive(tarball, options, async ({ path, size }, content) => {
    if (wanted.has(path)) heads.set(path, await take(content, Math.min(size, HEAD_BYTES)));
  });
  return heads;
}

async function take(content: Chunks, count: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(count);
  let filled = 0;
  for await (const chunk of content) {
    bytes.set(chunk.subarray(0, count - filled), filled);
    filled += chunk.length;
    if (filled >= count) break;
  }
  return bytes;
}

/** Hands `read` the text of each of these files as it arrives, and stops reading the tarball after the last. */
export async function readTexts<Result>(
  { files, ...options }: ArchiveOptions & { readonly files: readonly IndexedFile[] },
  tarball: Chunks,
  read: (text: AsyncIterable<string>) => Promise<Result>,
): Promise<Map<string, Result>> {
  const wanted = new Map(files.map((file) => [file.position, file]));
  const results = new Map<string, Result>();
  if (wanted.size === 0) return results;
  const finished = new AbortController();
  let count = 0;
  await walkArchive(tarball, options, async (_file, content) => {
    const file = wanted.get(count++);
    if (file) results.set(file.path, await read(decoded(file, content)));
    if (results.size === wanted.size) finished.abort();
    finished.signal.throwIfAborted();
  }).catch((error: unknown) => {
    if (!finished.signal.aborted) throw error;
  });
  return results;
}

/** It checks the file's own hash, since a tarball that is not read to its end is not checked. */
export async function* decoded({ path, charset, digest }: IndexedFile, content: Chunks): AsyncGenerator<string, void> {
  const decoder = new TextDecoder(charset);
  const hash = createHash("sha256");
  for await (const chunk of content) {
    hash.update(chunk);
    yield decoder.decode(chunk, { stream: true });
  }
  if (hash.digest("base64") !== digest) throw new RookeryError("INVALID_BUNDLE", `${quote(path)} is damaged`);
  yield decoder.decode();
}

export async function summarizeInspection(options: ArchiveOptions, tarball: Chunks): Promise<InspectionSummary> {
  const { id, integrity, packedBytes, unpackedBytes, unread, entryPoints, tasks, installScripts, findings } =
    await inspectArchive(async function* () {
      yield* tarball;
    }, options);
  return { id, integrity, packedBytes, unpackedBytes, unread, entryPoints, tasks, installScripts, findings };
}
