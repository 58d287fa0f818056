import { randomUUID } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { mkdir, open, readdir, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { Integrity } from "../../bundle/integrity.js";
import type { BlobStore, StagedBlob } from "./blob-store.js";
import { flushFile, flushFolder, makeDurableFolder } from "./durable.js";

/** No upload lasts this long, so a staged file of this age was left by a crash, and is not another process's. */
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;

/** Blobs as files: `ab/cdef….tgz`, after the SHA-512 in hex. Uploads wait in `staged/`, on the same file system. */
export class DiskBlobStore implements BlobStore {
  readonly #staged: string;

  private constructor(private readonly root: string) {
    this.#staged = join(root, "staged");
  }

  static async open(root: string): Promise<DiskBlobStore> {
    const store = new DiskBlobStore(root);
    await makeDurableFolder(store.#staged);
    await store.#removeAbandoned();
    // A folder that cannot be written is better found now than by the first publisher.
    await (await store.stage([])).release();
    return store;
  }

  async stage(content: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<StagedBlob> {
    const path = join(this.#staged, randomUUID());
    const release = (): Promise<void> => rm(path, { force: true });
    try {
      await writeFile(path, content, { flag: "wx" });
    } catch (error) {
      await release();
      throw error;
    }
    return { read: () => createReadStream(path), commit: (integrity) => this.#commit(path, integrity), release };
  }

  async read(integrity: string): Promise<Readable> {
    return (await open(this.#pathOf(integrity))).createReadStream();
  }

  async #commit(staged: string, integrity: string): Promise<void> {
    const path = this.#pathOf(integrity);
    await Promise.all([flushFile(staged), mkdir(dirname(path), { recursive: true })]);
    await rename(staged, path);
    // The root too, always: a publish running beside this one may have made the subfolder and not yet flushed it.
    await Promise.all([flushFolder(dirname(path)), flushFolder(this.root)]);
  }

  #pathOf(integrity: string): string {
    const { hex } = Integrity.parse(integrity, "A blob");
    return join(this.root, hex.slice(0, 2), `${hex.slice(2)}.tgz`);
  }

  async #removeAbandoned(): Promise<void> {
    for (const name of await readdir(this.#staged)) {
      const path = join(this.#staged, name);
      const modified = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
      if (Date.now() - modified > ABANDONED_AFTER_MS) await rm(path, { force: true });
    }
  }
}
