import { Header } from "tar/header";
import { Pax } from "tar/pax";
import { BLOCK_BYTES } from "./tar-extension.js";
import type { ArchiveFile } from "./walk.js";

/** The modification time that npm gives every entry. Some tools take a time of zero for an error. */
const FIXED_TIME = new Date("1985-10-26T08:15:00Z");
const BATCH_BYTES = 256 * 1024;

/** A reproducible tar stream: it depends only on the files' paths, order, content and executable bits. */
export function* writeTar<File extends ArchiveFile>(
  files: Iterable<File>,
  contentOf: (file: File) => Iterable<Uint8Array>,
): Generator<Uint8Array, void> {
  // Small pieces are batched, since each chunk costs the compressor a round trip to the thread pool.
  let batch: Uint8Array[] = [];
  let batchBytes = 0;
  for (const file of files) {
    for (const piece of entryOf(file, contentOf(file))) {
      batch.push(piece);
      batchBytes += piece.length;
      if (batchBytes < BATCH_BYTES) continue;
      yield Buffer.concat(batch);
      batch = [];
      batchBytes = 0;
    }
  }
  yield Buffer.concat([...batch, Buffer.alloc(2 * BLOCK_BYTES)]);
}

function* entryOf(file: ArchiveFile, content: Iterable<Uint8Array>): Generator<Uint8Array, void> {
  const { size, executable } = file;
  const path = `package/${file.path}`;
  const mode = executable ? 0o755 : 0o644;
  const block = Buffer.alloc(BLOCK_BYTES);
  const needsPax = new Header({ path, size, mode, type: "File", mtime: FIXED_TIME, uid: 0, gid: 0 }).encode(block);
  if (needsPax) yield new Pax({ path, size, mtime: FIXED_TIME }).encode();
  yield block;
  yield* content;
  yield Buffer.alloc((BLOCK_BYTES - (size % BLOCK_BYTES)) % BLOCK_BYTES);
}
