// The content store on disk:
//
//   files/ab/cdef…[-x]             a file, named by its SHA-256. With -x it is executable. Always read-only.
//   bundles/ab/cdef….sha512.json   the index of the tarball with that hash: its identifier, and the file at each path.
//   temporary/…                    work under way.
//   last-repair                    a random text, which changes whenever damaged files are removed.
//
// Everything arrives by rename, and an index after its files. So whoever finds an index finds the whole bundle.
import { randomUUID } from "node:crypto";
import { chmodSync, existsSync, lstatSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { ArchiveFile } from "../../bundle/archive/walk.js";
import { codeOf, RookeryError } from "../../bundle/errors.js";
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import { entriesOf } from "../../concurrency/owned-files.js";
import { renamePath } from "../../concurrency/portable-files.js";
import { replaceFile } from "../../concurrency/replace-file.js";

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
}

/** What an index says, whether or not its files are still intact. */
export interface IndexedBundle {
  readonly id: string;
  readonly integrity: string;
  readonly files: readonly StoredFile[];
}

/** A bundle that was unpacked and found valid, but is not yet in the store. */
export interface StagedBundle {
  readonly manifest: Manifest;
  readonly files: readonly StagedFile[];
}

export interface StagedFile extends StoredFile {
  /** Its SHA-256 in hex. */
  readonly digest: string;
}

interface Index {
  readonly id: string;
  readonly integrity: string;
  readonly files: readonly IndexEntry[];
}

type IndexEntry = readonly [path: string, size: number, key: string];

const EXECUTABLE = "-x";
const SHARD = /^[0-9a-f]{2}$/;
const KEY = /^[0-9a-f]{64}(?:-x)?$/;
/** Synchronous calls are several times as fast for small files, but the event loop must run between batches. */
const FILES_PER_BATCH = 256;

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

  /** Undefined if the bundle is absent, or its index did not survive a power cut. Fetching it again mends that. */
  find(integrity: Integrity, limits: Limits): StoredBundle | undefined {
    const index = this.#readIndex(this.#indexPath(integrity));
    const manifestFile = index?.files.find(({ path }) => path === "package.json");
    const bytes = manifestFile && readIfPresent(manifestFile.location);
    if (!index || !bytes) return undefined;
    if (bytes.length !== manifestFile.size) throw lostContent(manifestFile.path, index.id);
    return { integrity: integrity.toString(), manifest: Manifest.parse(bytes, { limits }), files: index.files };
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
      const size = lstatSync(this.#filePath(key), { throwIfNoEntry: false })?.size ?? 0;
      return this.#fileOf(["", size, key]);
    });
  }

  /** The text of `repairMark`. Undefined if the store was never found damaged. */
  lastRepair(): string | undefined {
    return readIfPresent(this.repairMark)?.toString();
  }

  markRepair(): void {
    replaceFile(this.repairMark, randomUUID());
  }

  /** Moves the staged files, which are read-only, into the store. A file that the store already has is left staged. */
  async add(integrity: Integrity, { manifest, files }: StagedBundle, staging: string): Promise<StoredBundle> {
    const index: IndexEntry[] = [];
    for (const { path, size, executable, digest, location } of files) {
      const key = executable ? digest + EXECUTABLE : digest;
      if (!existsSync(this.#filePath(key))) {
        if (executable) chmodSync(location, 0o555);
        this.#moveIn(location, this.#filePath(key));
      }
      if (index.push([path, size, key]) % FILES_PER_BATCH === 0) await setImmediate();
    }
    const stagedIndex = `${staging}index`;
    writeFileSync(stagedIndex, JSON.stringify({ id: manifest.id, integrity: integrity.toString(), files: index }));
    this.#moveIn(stagedIndex, this.#indexPath(integrity));
    return { integrity: integrity.toString(), manifest, files: index.map((entry) => this.#fileOf(entry)) };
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
    return { path, size, executable: key.endsWith(EXECUTABLE), location: this.#filePath(key) };
  }

  #filePath(key: string): string {
    return sharded(this.#files, key);
  }

  #indexPath({ hex, algorithm }: Integrity): string {
    return sharded(this.#bundles, `${hex}.${algorithm}.json`);
  }
}

export function lostContent(path: string, id: string, cause?: unknown): RookeryError {
  return new RookeryError("INTEGRITY", `The content store has lost ${path} of ${id}`, {
    hint: "Run `rookery store verify`, which fetches it again.",
    cause,
  });
}

/** The SHA-256 that a stored file should have, in hex. */
export function digestOf({ location }: StoredFile): string {
  return basename(dirname(location)) + basename(location, EXECUTABLE);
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
