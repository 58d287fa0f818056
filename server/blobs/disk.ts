import { randomUUID } from "node:crypto";
import { once } from "node:events";
import type { Stats } from "node:fs";
import { access, type FileHandle, mkdir, open, readdir, rm, stat, unlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import type { Chunks } from "../../bundle/archive/walk.js";
import { codeOf } from "../../bundle/errors.js";
import { renamePathAsync } from "../../concurrency/portable-files.js";
import { DAY_MS } from "../durations.js";
import { makePrivate, PRIVATE_FILE, PRIVATE_FOLDER, type WarningListener } from "../private-files.js";
import {
  blobMissing,
  blobName,
  type BlobStore,
  failAsOutage,
  integrityOfName,
  type ListedBlob,
  type StagedBlob,
  storeUnavailable,
  UnreadableBlob,
} from "./blob-store.js";
import { flushFolder, makeDurableFolder } from "./durable.js";
import { Spool } from "./spool.js";

/** No upload lasts this long, so a staged file of this age was left by a crash, and no other process is using it. */
const ABANDONED_AFTER_MS = DAY_MS;
/** The failures that can be one file's or folder's alone. */
const LOCAL_FAILURES = new Set(["EACCES", "EPERM", "EIO", "EISDIR", "ENOTDIR", "ELOOP"]);

const SUBFOLDER = /^[0-9a-f]{2}$/;

/** Blobs as files. Uploads wait in `staged/`, on the same file system. */
export class DiskBlobStore implements BlobStore {
  readonly #staged: string;
  /** The subfolders whose entry in the root is known to be flushed to disk. There are 256 at most. */
  readonly #durableFolders = new Set<string>();

  /** The folder of a nested store is made with its first blob. */
  private constructor(
    private readonly root: string,
    private readonly outer?: DiskBlobStore,
  ) {
    this.#staged = outer ? outer.#staged : join(root, "staged");
  }

  static async open(root: string, onWarning?: WarningListener): Promise<DiskBlobStore> {
    const store = new DiskBlobStore(root);
    await makeDurableFolder(store.#staged);
    await store.#makePrivate(onWarning);
    // A folder that cannot be written is better found now than by the first publisher.
    await store.#tryWriting();
    await store.removeAbandoned(new Date(Date.now() - ABANDONED_AFTER_MS));
    return store;
  }

  async stage(content: Chunks): Promise<StagedBlob> {
    const path = join(this.#staged, randomUUID());
    // What cannot be removed now is removed later, as abandoned.
    const discard = (): Promise<void> => rm(path, { force: true }).catch(() => undefined);
    const spool = await Spool.fill(() => open(path, "wx+", PRIVATE_FILE), content).catch(async (error: unknown) => {
      await discard();
      throw error;
    });
    let isCommitted = false;
    let isMoved = false;
    const commit = async (integrity: string): Promise<void> => {
      if (isCommitted) return this.#commitCopy(spool, integrity);
      isCommitted = true;
      await this.#moveIntoPlace(spool.file, path, this.#pathOf(integrity)).catch(failAsOutage);
      isMoved = true;
    };
    async function release(): Promise<void> {
      await spool.close();
      if (!isMoved) await discard();
    }
    return { read: () => spool.chunks(), commit, release };
  }

  async read(integrity: string): Promise<Readable> {
    const path = this.#pathOf(integrity);
    try {
      const content = (await open(path)).createReadStream();
      // Some files open and then cannot be read, which is better known before a reply begins.
      await once(
        content.on("error", () => undefined),
        "readable",
      );
      return content;
    } catch (cause) {
      if (isLocalFailure(cause)) {
        await access(this.#staged).catch(failAsOutage);
        throw new UnreadableBlob(integrity, `its file gives ${String(codeOf(cause))}`, cause);
      }
      await this.#failUnlessAbsent(cause);
      throw blobMissing(integrity, cause);
    }
  }

  async *list({ skipUnreadable = false } = {}): AsyncGenerator<ListedBlob, void> {
    const fail = (cause: unknown): undefined =>
      skipUnreadable && isLocalFailure(cause) ? undefined : failAsOutage(cause);
    if (this.outer && !(await statIfThere(this.root))) return;
    for (const folder of await readdir(this.root).catch(failAsOutage)) {
      if (!SUBFOLDER.test(folder) || !(await statIfThere(join(this.root, folder), fail))?.isDirectory()) continue;
      for (const file of (await readdir(join(this.root, folder)).catch(fail)) ?? []) {
        const integrity = integrityOfName(`${folder}/${file}`);
        if (integrity === undefined) continue;
        const stats = await statIfThere(join(this.root, folder, file), fail);
        if (stats?.isFile()) yield { integrity, bytes: stats.size, modifiedAt: stats.mtime };
      }
    }
  }

  async remove(integrity: string): Promise<void> {
    await unlink(this.#pathOf(integrity)).catch((cause: unknown) => this.#failUnlessAbsent(cause));
  }

  async removeAbandoned(before: Date): Promise<number> {
    let count = 0;
    for (const name of await readdir(this.#staged).catch(failAsOutage)) {
      const path = join(this.#staged, name);
      const stats = await statIfThere(path);
      if (!stats?.isFile() || stats.mtime >= before) continue;
      await rm(path, { force: true }).catch(failAsOutage);
      count++;
    }
    return count;
  }

  nested(name: string): BlobStore {
    return new DiskBlobStore(join(this.root, name), this);
  }

  check(): Promise<void> {
    return this.#tryWriting().catch(failAsOutage);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /**
   * The root may be the operator's, so it keeps its mode. Only a subfolder that was open to others is gone through, so
   * that a start does not slow down as the store grows.
   */
  async #makePrivate(onWarning: WarningListener | undefined): Promise<void> {
    const subfolders = (await readdir(this.root)).filter((name) => SUBFOLDER.test(name));
    const folders = [this.#staged, ...subfolders.map((name) => join(this.root, name))];
    for (const folder of makePrivate(folders, onWarning)) {
      // Whatever is in it is out of reach by now, even if it cannot be listed or changed.
      const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
      makePrivate(entries.filter((entry) => entry.isFile()).map(({ name }) => join(folder, name)));
    }
  }

  /** For a second commit. The staged file has been moved away by then, but its open handle can still be read. */
  async #commitCopy(spool: Spool, integrity: string): Promise<void> {
    const copy = await this.stage(spool.chunks());
    await copy.commit(integrity).finally(() => copy.release());
  }

  async #moveIntoPlace(file: FileHandle, staged: string, path: string): Promise<void> {
    // Garbage collection spares young blobs, so a blob's age counts from here.
    const now = new Date();
    await file.utimes(now, now);
    await Promise.all([file.sync(), this.#makeSubfolder(dirname(path))]);
    await renamePathAsync(staged, path);
    await flushFolder(dirname(path));
  }

  async #makeSubfolder(folder: string): Promise<void> {
    if ((await mkdir(folder, { recursive: true, mode: PRIVATE_FOLDER })) !== undefined)
      this.#durableFolders.delete(folder);
    if (this.#durableFolders.has(folder)) return;
    // Even if the folder existed: a concurrent publish may have made it and not yet flushed the root.
    await flushFolder(this.root);
    this.#durableFolders.add(folder);
  }

  /** Throws an outage unless the blob is really missing. On a volume that has gone away, every blob gives ENOENT. */
  async #failUnlessAbsent(cause: unknown): Promise<void> {
    if (codeOf(cause) !== "ENOENT") throw storeUnavailable(cause);
    await access(this.#staged).catch(failAsOutage);
  }

  async #tryWriting(): Promise<void> {
    const path = join(this.#staged, randomUUID());
    await writeFile(path, "", { mode: PRIVATE_FILE });
    await rm(path, { force: true });
  }

  #pathOf(integrity: string): string {
    return join(this.root, blobName(integrity));
  }
}

function isLocalFailure(cause: unknown): boolean {
  return LOCAL_FAILURES.has(codeOf(cause) ?? "");
}

/** Another process may remove a file between `readdir` and `stat`. */
function statIfThere(path: string, fail: (cause: unknown) => undefined = failAsOutage): Promise<Stats | undefined> {
  return stat(path).catch((cause: unknown) => (codeOf(cause) === "ENOENT" ? undefined : fail(cause)));
}
