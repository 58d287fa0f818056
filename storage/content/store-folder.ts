// The content store on disk:
//
//   files/ab/cdef…[-x]             a file, named by its SHA-256. With -x it is executable. Always read-only.
//   bundles/ab/cdef….sha512.json   the index of the tarball with that hash: its paths, and the file that each is.
//   temporary/…                    work under way.
//
// Everything arrives by rename, and an index after its files. So whoever finds an index finds the whole bundle.
import { chmodSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { ArchiveFile } from "../../bundle/archive/walk.js";
import { codeOf } from "../../bundle/errors.js";
import type { Integrity } from "../../bundle/integrity.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";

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

/** A bundle that was unpacked and found sound, but is not yet in the store. */
export interface StagedBundle {
  readonly manifest: Manifest;
  readonly files: readonly StagedFile[];
}

export interface StagedFile extends StoredFile {
  /** Its SHA-256 in hex. */
  readonly digest: string;
}

type IndexEntry = readonly [path: string, size: number, key: string];

const EXECUTABLE = "-x";
const KEY = /^[0-9a-f]{64}(?:-x)?$/;
/** Synchronous calls are several times as fast for small files, but other work must get its turn. */
const FILES_PER_TURN = 256;

export class StoreFolder {
  readonly temporary: string;
  readonly #files: string;
  readonly #bundles: string;

  constructor(root: string) {
    this.temporary = join(root, "temporary");
    this.#files = join(root, "files");
    this.#bundles = join(root, "bundles");
  }

  /** Undefined if the bundle is absent, or its index did not survive a power cut. Fetching it again mends that. */
  find(integrity: Integrity, limits: Limits): StoredBundle | undefined {
    const index = parseIndex(readIfPresent(this.#indexPath(integrity)));
    const files = index?.map((entry) => this.#fileOf(entry));
    const manifestFile = files?.find(({ path }) => path === "package.json");
    const bytes = manifestFile && readIfPresent(manifestFile.location);
    if (!files || !bytes) return undefined;
    return { integrity: integrity.toString(), manifest: Manifest.parse(bytes, { limits }), files };
  }

  /** Moves staged files in. Those that the store has already stay where they are. */
  async admit(integrity: Integrity, { manifest, files }: StagedBundle, staging: string): Promise<StoredBundle> {
    const index: IndexEntry[] = [];
    for (const { path, size, executable, digest, location } of files) {
      const key = executable ? digest + EXECUTABLE : digest;
      if (!existsSync(this.#filePath(key))) {
        chmodSync(location, executable ? 0o555 : 0o444);
        this.#moveIn(location, this.#filePath(key));
      }
      if (index.push([path, size, key]) % FILES_PER_TURN === 0) await setImmediate();
    }
    const stagedIndex = join(staging, "index");
    writeFileSync(stagedIndex, JSON.stringify(index));
    this.#moveIn(stagedIndex, this.#indexPath(integrity));
    return { integrity: integrity.toString(), manifest, files: index.map((entry) => this.#fileOf(entry)) };
  }

  #moveIn(from: string, to: string): void {
    const shard = dirname(to);
    if (!existsSync(shard)) mkdirSync(shard, { recursive: true });
    try {
      renameSync(from, to);
    } catch (error) {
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

function parseIndex(bytes: Buffer | undefined): IndexEntry[] | undefined {
  try {
    const index: unknown = bytes && JSON.parse(bytes.toString());
    return Array.isArray(index) && index.every(isIndexEntry) ? index : undefined;
  } catch {
    return undefined;
  }
}

function isIndexEntry(entry: unknown): entry is IndexEntry {
  if (!Array.isArray(entry)) return false;
  const [path, size, key] = entry as unknown[];
  return typeof path === "string" && typeof size === "number" && typeof key === "string" && KEY.test(key);
}
