import { closeSync, createReadStream, futimesSync, openSync, writeFileSync } from "node:fs";
import { type Chunks, collect, MANIFEST_PATH, walkArchive } from "../../bundle/archive/walk.js";
import { Hasher, Integrity } from "../../bundle/integrity.js";
import { toPlainUtf8 } from "../../bundle/json.js";
import type { Received, StagingOptions } from "./receive.js";
import { sealOf } from "./seal.js";
import { type StagedBundle, type StoredBundle, type StoredFile, StoreFolder } from "./store-folder.js";

const READ_BYTES = 1024 * 1024;

interface UnpackJob {
  /** The store's folder. */
  readonly root: string;
  readonly integrity: string;
  readonly tarball: Received;
  readonly options: StagingOptions;
}

/** The job of the `StoreWriter`'s thread. Returns whether the bundle is now in the store. */
export async function tryToStore({ root, integrity, tarball, options }: UnpackJob): Promise<boolean> {
  try {
    await unpackInto(new StoreFolder(root), Integrity.parse(integrity, options.origin), tarball, options);
    return true;
  } catch {
    return false;
  }
}

export async function unpackInto(
  folder: StoreFolder,
  integrity: Integrity,
  tarball: Received,
  options: StagingOptions,
): Promise<StoredBundle> {
  return folder.add(integrity, await unpack(tarball, options), options.staging);
}

/** Writes each file under a number, so that no name from the tarball reaches the file system here. */
async function unpack(tarball: Received, options: StagingOptions): Promise<StagedBundle> {
  const chunks = typeof tarball === "string" ? createReadStream(tarball, { highWaterMark: READ_BYTES }) : [tarball];
  let count = 0;
  const { manifest, files } = await walkArchive(chunks, options, async ({ path }, content) => {
    // Node cannot read a manifest in UTF-16, and some other tools none with a byte-order mark.
    const readable = path === MANIFEST_PATH ? [toPlainUtf8(await collect(content))] : content;
    return stage(readable, options.staging + String(count++));
  });
  return { manifest, files: files.map(({ file, kept }) => ({ ...file, ...kept })) };
}

async function stage(content: Chunks, location: string): Promise<Pick<StoredFile, "location" | "size" | "digest">> {
  const hasher = new Hasher("sha256");
  let size = 0;
  const descriptor = openSync(location, "wx", 0o444);
  try {
    for await (const chunk of content) {
      writeFileSync(descriptor, chunk);
      hasher.update(chunk);
      size += chunk.length;
    }
    const digest = hasher.digest().hex;
    futimesSync(descriptor, sealOf(digest), sealOf(digest));
    return { location, size, digest };
  } finally {
    closeSync(descriptor);
  }
}
