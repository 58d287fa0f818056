// The content store on disk:
//
//   files/ab/cdef…[-x]             a file, named by its SHA-256. With -x it is executable. Read-only, and sealed.
//   bundles/ab/cdef….sha512.json   the index of the tarball with that hash: its identifier, and the file at each path.
//   temporary/…                    work under way.
//   last-repair                    a random text, which changes whenever damaged files are removed or replaced.
//
// Everything arrives by rename, and an index after its files. So whoever finds an index finds the whole bundle.
import { randomUUID } from "node:crypto";
import {
  chmodSync,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  type Stats,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { ArchiveFile } from "../../bundle/archive/walk.js";
import { codeOf } from "../../bundle/errors.js";
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import { entriesOf, ownedName } from "../../concurrency/owned-files.js";
import { removeFile, removeTree, renamePath } from "../../concurrency/portable-files.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import { isReadOnlyError } from "../home/leases.js";
import { hashFile, hasStoredMode, sealOf, storedModeOf, writeSealed } from "./seal.js";

export interface StoredBundle {
  /** The hash that the tarball was checked against. */
  readonly integrity: string;
  readonly manifest: Manifest;
  /** Sorted by path. */
  readonly files: readonly StoredFile[];
}

export interface StoredFile extends ArchiveFile {
  /** Where its content is. Other bundles share that file, so it must never be written to. */
  readonly location: string;
  /** Its SHA-256 in hex. */
  readonly digest: string;
}

/** What an index says, whether or not its files are still intact. */
export interface IndexedBundle {
  readonly id: string;
  readonly integrity: string;
  readonly files: readonly StoredFile[];
}

/** A bundle whose stored content is not what its tarball held. */
export interface Damage {
  readonly id: string;
  readonly integrity: string;
  /** Within the bundle. */
  readonly paths: readonly string[];
}

/** A bundle that was unpacked and found valid, but is not yet in the store. */
export interface StagedBundle {
  readonly manifest: Manifest;
  readonly files: readonly (ArchiveFile & StagedContent)[];
}

export interface StagedContent extends Pick<StoredFile, "size" | "digest"> {
  /** The bytes, or the path of a read-only and sealed file that has them. */
  readonly content: Uint8Array | string;
}

interface Index {
  readonly id: string;
  readonly integrity: string;
  readonly files: readonly IndexEntry[];
}

type IndexEntry = readonly [path: string, size: number, key: string];

const EXECUTABLE = "-x";
const DIGEST_LENGTH = 64;
const EMPTY_DIGEST = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
const SHARD = /^[0-9a-f]{2}$/;
const KEY = /^[0-9a-f]{64}(?:-x)?$/;
/** Synchronous calls are several times as fast for small files, but the event loop must run between batches. */
const FILES_PER_BATCH = 256;
const MAY_BE_ABSENT = { throwIfNoEntry: false } as const;

export class StoreFolder {
  readonly temporary: string;
  /** When this file changes, any link or copy that was made earlier may be of a damaged file. */
  readonly repairMark: string;
  readonly #files: string;
  readonly #bundles: string;

  constructor(readonly root: string) {
    this.temporary = join(root, "temporary");
    this.repairMark = join(root, "last-repair");
    this.#files = join(root, "files");
    this.#bundles = join(root, "bundles");
  }

  /**
   * Undefined if the bundle is absent, or its index did not survive a power cut. Fetching it again mends that, and
   * `Damage` too.
   */
  find(integrity: Integrity, limits: Limits): StoredBundle | Damage | undefined {
    const index = this.#readIndex(this.#indexPath(integrity));
    if (!index) return undefined;
    const { id, files } = index;
    const changed = files.filter((file) => !this.#isIntact(file));
    if (changed.length > 0) return { id, integrity: index.integrity, paths: changed.map(({ path }) => path) };
    const manifestFile = files.find(({ path }) => path === "package.json");
    const bytes = manifestFile && readIfPresent(manifestFile.location);
    return bytes && { integrity: integrity.toString(), manifest: Manifest.parse(bytes, { limits }), files };
  }

  /** Whether it was ever added. This is far quicker than `find`, and says nothing of damage. */
  mayHave(integrity: string): boolean {
    const parsed = Integrity.tryParse(integrity);
    return parsed !== undefined && existsSync(this.#indexPath(parsed));
  }

  indexOf(integrity: string): IndexedBundle | undefined {
    const parsed = Integrity.tryParse(integrity);
    return parsed && this.#readIndex(this.#indexPath(parsed));
  }

  /** Every index. One that cannot be read has no `bundle`. */
  indexes(): { location: string; bundle: IndexedBundle | undefined }[] {
    return namesIn(this.#bundles).map((name) => {
      const location = sharded(this.#bundles, name);
      return { location, bundle: this.#readIndex(location) };
    });
  }

  /** Every file on disk. `path` is empty, as a file may belong to any number of bundles. */
  files(): StoredFile[] {
    return namesIn(this.#files).map((key) => {
      const size = lstatSync(this.#filePath(key), MAY_BE_ABSENT)?.size ?? 0;
      return this.#fileOf(["", size, key]);
    });
  }

  /** The text of `repairMark`. Undefined if the store was never found damaged. */
  lastRepair(): string | undefined {
    return readIfPresent(this.repairMark)?.toString();
  }

  /** Removes or replaces damaged files, so that whatever was linked or copied from them gets checked. */
  repair(work: () => void): void {
    // The first mark is in case this process is killed, and the second for an install that links a file meanwhile.
    replaceFile(this.repairMark, randomUUID());
    work();
    replaceFile(this.repairMark, randomUUID());
  }

  /** Makes a repair of it if any layout still has a hard link to an empty file. */
  unshareEmptyFiles(): void {
    for (const key of [EMPTY_DIGEST, EMPTY_DIGEST + EXECUTABLE]) {
      const file = this.#fileOf(["", 0, key]);
      if (existsSync(file.location)) this.#isIntact(file);
    }
  }

  /** Moves the staged files into the store. One that is there and intact is never written, or is left staged. */
  async add(integrity: Integrity, { manifest, files }: StagedBundle, staging: string): Promise<StoredBundle> {
    const index: IndexEntry[] = [];
    for (const { path, size, executable, digest, content } of files) {
      const entry = [path, size, executable ? digest + EXECUTABLE : digest] as const;
      const stored = this.#fileOf(entry);
      const status = lstatSync(stored.location, MAY_BE_ABSENT);
      if (!status || !this.#isIntact(stored, status)) {
        const location = typeof content === "string" ? content : `${staging}file-${index.length}`;
        if (typeof content !== "string") writeSealed(location, content, digest);
        if (executable) chmodSync(location, storedModeOf(executable));
        if (status) this.repair(() => this.#moveOver(location, stored.location));
        else this.#moveIn(location, stored.location);
      }
      if (index.push(entry) % FILES_PER_BATCH === 0) await setImmediate();
    }
    const stagedIndex = `${staging}index`;
    writeFileSync(stagedIndex, JSON.stringify({ id: manifest.id, integrity: integrity.toString(), files: index }));
    this.#moveIn(stagedIndex, this.#indexPath(integrity));
    return { integrity: integrity.toString(), manifest, files: index.map((entry) => this.#fileOf(entry)) };
  }

  /** Whether a file is as it was stored. Only one whose seal or mode is wrong gets read, and that once. */
  #isIntact(file: StoredFile, status = lstatSync(file.location, MAY_BE_ABSENT)): boolean {
    if (file.size === 0) return this.#renewEmpty(file, status);
    if (status?.size !== file.size || !status.isFile()) return false;
    const hasRightMode = hasStoredMode(status, file.executable);
    if (hasRightMode && status.mtimeMs === 1000 * sealOf(file.digest)) return true;
    try {
      if (hashFile(file.location) !== file.digest) return false;
    } catch (error) {
      if (codeOf(error) === "ENOENT" || codeOf(error) === "EACCES") return false;
      throw error;
    }
    // It was only touched, or comes from a release that sealed nothing.
    unlessReadOnly(() => {
      // A project may have changed the mode of its link on purpose, so that stays.
      if (!hasRightMode) this.#replace(file, (draft) => copyFileSync(file.location, draft));
      else utimesSync(file.location, sealOf(file.digest), sealOf(file.digest));
    });
    return true;
  }

  /** An empty file needs no download. If an earlier release has linked it, a repair ends that sharing. */
  #renewEmpty(file: StoredFile, status: Stats | undefined): true {
    if (status?.size === 0 && status.nlink === 1) return true;
    const renew = (): void => this.#replace(file, (draft) => writeFileSync(draft, ""));
    unlessReadOnly(status ? () => this.repair(renew) : renew);
    return true;
  }

  #replace({ location, executable, digest }: StoredFile, write: (draft: string) => void): void {
    const draft = join(this.root, ownedName());
    try {
      write(draft);
      utimesSync(draft, sealOf(digest), sealOf(digest));
      chmodSync(draft, storedModeOf(executable));
      this.#moveOver(draft, location);
    } finally {
      removeFile(draft);
    }
  }

  /** By one rename where that works, so that a process which links the file meanwhile finds it. */
  #moveOver(from: string, to: string): void {
    if (process.platform === "win32" || lstatSync(to, MAY_BE_ABSENT)?.isDirectory()) removeTree(to);
    mkdirSync(dirname(to), { recursive: true });
    renamePath(from, to);
  }

  #readIndex(location: string): IndexedBundle | undefined {
    const index = parseIndex(readIfPresent(location));
    return index && { ...index, files: index.files.map((entry) => this.#fileOf(entry)) };
  }

  #moveIn(from: string, to: string): void {
    try {
      renamePath(from, to);
    } catch (error) {
      if (codeOf(error) === "ENOENT" && existsSync(from)) {
        mkdirSync(dirname(to), { recursive: true });
        this.#moveIn(from, to);
        return;
      }
      // Windows will not replace a file that is read-only or open. Another process put the same content there.
      if (!existsSync(to)) throw error;
    }
  }

  #fileOf([path, size, key]: IndexEntry): StoredFile {
    const executable = key.length > DIGEST_LENGTH;
    return {
      path,
      size,
      executable,
      location: this.#filePath(key),
      digest: executable ? key.slice(0, DIGEST_LENGTH) : key,
    };
  }

  #filePath(key: string): string {
    return sharded(this.#files, key);
  }

  #indexPath({ hex, algorithm }: Integrity): string {
    return sharded(this.#bundles, `${hex}.${algorithm}.json`);
  }
}

function unlessReadOnly(write: () => void): void {
  try {
    write();
  } catch (error) {
    if (!isReadOnlyError(error)) throw error;
  }
}

function namesIn(folder: string): string[] {
  const shards = entriesOf(folder).filter((shard) => SHARD.test(shard));
  return shards.flatMap((shard) => entriesOf(folder + sep + shard).map((rest) => shard + rest));
}

function sharded(folder: string, name: string): string {
  return folder + sep + name.slice(0, 2) + sep + name.slice(2);
}

function readIfPresent(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

function parseIndex(bytes: Buffer | undefined): Index | undefined {
  try {
    const index: unknown = bytes && JSON.parse(bytes.toString());
    const { id, integrity, files } = isJsonObject(index) ? index : ({} as JsonObject);
    if (typeof id !== "string" || typeof integrity !== "string" || !Array.isArray(files)) return undefined;
    return files.every(isIndexEntry) ? { id, integrity, files } : undefined;
  } catch {
    return undefined;
  }
}

function isIndexEntry(entry: unknown): entry is IndexEntry {
  if (!Array.isArray(entry)) return false;
  const [path, size, key] = entry as unknown[];
  return typeof path === "string" && typeof size === "number" && typeof key === "string" && KEY.test(key);
}
