import { once } from "node:events";
import { createReadStream, readFileSync } from "node:fs";
import { type Chunks, collect, type EntryContent, MANIFEST_PATH, walkArchive } from "../../bundle/archive/walk.js";
import { Integrity } from "../../bundle/integrity.js";
import { type JsonObject, toPlainUtf8 } from "../../bundle/json.js";
import { removeFile } from "../../concurrency/portable-files.js";
import { Semaphore } from "../../concurrency/semaphore.js";
import type { ThreadJobContext } from "../../concurrency/thread-worker.js";
import { MAX_WHOLE_BYTES, type Received, type StagingOptions } from "./receive.js";
import { digestOf, writeSealedStream } from "./seal.js";
import { type StagedContent, type StoredBundle, type StoredFile, StoreFolder } from "./store-folder.js";

const READ_BYTES = 256 * 1024;
/** How much of a bundle waits in memory until its tarball has proved valid. The rest waits on disk. */
const MAX_WAITING_BYTES = 2 * 1024 * 1024;

/** Each bundle takes memory. Two keep a thread busy: one is written while Node decompresses the other. */
const unpacking = new Semaphore(2);

/** What a thread of the `StoreWriter` serves. */
export interface UnpackingThread {
  /** Undefined unless the bundle is now in the store. */
  tryToStore(
    integrity: string,
    tarball: Received,
    options: StagingOptions,
  ): Promise<{ json: JsonObject; files: readonly StoredFile[] } | undefined>;
}

/** The job of such a thread, which lasts until it is aborted. A call for each tarball costs far less than a job. */
export async function serve(root: string, { host, signal }: ThreadJobContext<object>): Promise<void> {
  const folder = new StoreFolder(root);
  host.serve({
    tryToStore: (integrity, tarball, options) =>
      unpackInto(folder, Integrity.parse(integrity, options.origin), tarball, options).then(
        ({ manifest, files }) => ({ json: manifest.json, files }),
        () => undefined,
      ),
  } satisfies UnpackingThread);
  await once(signal, "abort");
}

/** Temporary files are numbered, so that no name from the tarball reaches the file system here. */
export function unpackInto(
  folder: StoreFolder,
  integrity: Integrity,
  tarball: Received,
  options: StagingOptions,
): Promise<StoredBundle> {
  let count = 0;
  let waitingBytes = 0;
  const counted = new WeakSet<ArrayBufferLike>();
  // A file's bytes keep the whole chunk alive that they are a part of.
  const mayWait = ({ buffer }: Uint8Array): boolean => {
    if (!counted.has(buffer)) waitingBytes += buffer.byteLength;
    counted.add(buffer);
    return waitingBytes <= MAX_WAITING_BYTES;
  };
  const stage = (content: EntryContent): StagedContent | Promise<StagedContent> => {
    if (!Array.isArray(content) || !mayWait(content[0])) {
      const path = options.staging + String(count++);
      return writeSealedStream(path, content).then((written) => ({ ...written, content: path }));
    }
    const [bytes] = content;
    return { content: bytes, size: bytes.length, digest: digestOf(bytes) };
  };
  return unpacking.run(async () => {
    const { manifest, files } = await walkArchive(open(tarball), options, ({ path }, content) =>
      // Node cannot read a manifest in UTF-16, and some other tools none with a byte-order mark.
      path === MANIFEST_PATH ? collect(content).then((bytes) => stage([toPlainUtf8(bytes)])) : stage(content),
    );
    const staged = files.map(({ file, kept }) => ({ ...file, ...kept }));
    const stored = await folder.add(integrity, { manifest, files: staged }, options.staging);
    if ("path" in tarball) removeFile(tarball.path);
    return stored;
  });
}

function open(tarball: Received): Chunks | Uint8Array {
  if (!("path" in tarball)) return tarball;
  const { path, length } = tarball;
  return length <= MAX_WHOLE_BYTES ? readFileSync(path) : createReadStream(path, { highWaterMark: READ_BYTES });
}
