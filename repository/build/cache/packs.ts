// The local cache on disk: a folder of packs. A build writes its own under an owned name, and renames it when it is
// whole. So builds need no lock, and one that is killed leaves only a draft, which the next removes.
// A pack's name says when it was made, and of two values for one key the newer counts. Its time says when it was used.
import { randomUUID } from "node:crypto";
import { mkdirSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { codeOf, messageOf } from "../../../bundle/errors.js";
import { MiB } from "../../../bundle/whole-file.js";
import { entriesOf, ownedIn, ownedName } from "../../../concurrency/owned-files.js";
import { removeFile, renamePath } from "../../../concurrency/portable-files.js";
import { PackDraft, type PackedRange, PackFile, type ValueSource } from "./pack-file.js";

/** The number is that of the format. Packs of other formats are not read, but count towards the size. */
const SUFFIX = ".1.pack";
const MIN_PACK_BYTES = MiB;
const MAX_PACK_BYTES = 64 * MiB;
/** Packs are evicted whole, so none should be a large share of the cache. */
const MIN_PACKS = 16;
/** This many packs of about one size are merged into one, so that a lookup has few to search. */
const MERGED_PACKS = 16;

interface StoredPack {
  readonly path: string;
  readonly size: number;
  readonly usedAt: number;
}

export function packsFolderOf(home: string): string {
  return join(home, "build-cache");
}

/** The most recently used first. */
export function packsIn(folder: string): StoredPack[] {
  const packs = entriesOf(folder).flatMap((name) => {
    const path = join(folder, name);
    const stats = name.endsWith(".pack") ? statSync(path, { throwIfNoEntry: false }) : undefined;
    return stats ? { path, size: stats.size, usedAt: stats.mtimeMs } : [];
  });
  return packs.sort((a, b) => b.usedAt - a.usedAt || (a.path < b.path ? 1 : -1));
}

/** Removes the least recently used packs until the rest fit, and abandoned drafts. Gives the bytes of those packs. */
export function trimPacks(folder: string, maxBytes: number): number {
  for (const draft of ownedIn(folder).abandoned) removeFile(draft);
  let total = 0;
  let freed = 0;
  for (const { path, size } of packsIn(folder)) {
    // One that could never fit must not push out the others.
    if (size <= maxBytes && (total += size) <= maxBytes) continue;
    removeFile(path);
    freed += size;
  }
  return freed;
}

/** Values by digest. It never throws for the disk's sake: it warns, and then lacks the value. Readers verify values. */
export class Packs {
  /** The newest first. */
  readonly #packs: PackFile[] = [];
  readonly #used = new Set<ValueSource>();
  readonly #damaged = new Set<string>();
  readonly #packBytes: number;
  #draft: PackDraft | undefined;
  #hasGrown = false;
  #isWritable: boolean;

  constructor(
    readonly folder: string,
    private readonly maxBytes: number,
    private readonly onWarning: (message: string) => void,
  ) {
    this.#packBytes = Math.min(MAX_PACK_BYTES, maxBytes / MIN_PACKS);
    this.#isWritable = this.#attempt("read", () => {
      const names = entriesOf(folder).filter((name) => name.endsWith(SUFFIX));
      for (const name of names.sort().reverse()) this.#packs.push(...this.#open(join(folder, name)));
    });
  }

  has(key: string): boolean {
    return this.#locate(key) !== undefined;
  }

  sizeOf(key: string): number | undefined {
    return this.#locate(key)?.range.size;
  }

  /** They must be read before `close`, and may fail as any file may. */
  *chunks(key: string): Iterable<Buffer> {
    // The draft may become a pack between two chunks, so the value is looked up for each.
    for (let done = 0, found; (found = this.#locate(key)) && done < found.range.size;) {
      const [chunk] = found.source.chunks({ start: found.range.start + done, size: found.range.size - done });
      if (!chunk?.length) return;
      done += chunk.length;
      yield chunk;
    }
  }

  /** Passes on what `chunks` throws, unless that is a failure of the disk. */
  add(key: string, chunks: Iterable<Uint8Array>): void {
    if (!this.#isWritable) return;
    this.#isWritable = this.#attempt("written", () => {
      (this.#draft ??= this.#newDraft()).add(key, chunks);
      this.#damaged.delete(key);
      if (this.#draft.size <= Math.max(this.#packBytes, MIN_PACK_BYTES)) return;
      const path = this.#seal();
      const [pack] = this.#packs;
      if (!pack || pack.path !== path || pack.size <= this.maxBytes) return;
      // This value has made the pack too large to stay, and must not take the others with it.
      for (const [other, range] of pack.entries()) {
        if (other !== key) (this.#draft ??= this.#newDraft()).add(other, pack.chunks(range));
      }
    });
  }

  /** The key counts as absent until it is added again. */
  noteDamaged(key?: string): void {
    if (key !== undefined) this.#damaged.add(key);
    this.onWarning(`The build cache in ${this.folder} has damaged entries, which are not used`);
  }

  /** Makes what was added available to other builds, and brings the cache back within its size. */
  close(): void {
    this.#attempt("written", () => {
      if (this.#isWritable) this.#seal();
      for (const pack of this.#packs) if (this.#used.has(pack)) touch(pack.path, Date.now());
      if (this.#hasGrown && this.#isWritable) this.#merge();
    });
    for (const pack of this.#packs.splice(0)) pack.close();
    this.#attempt("written", () => {
      this.#dropDraft();
      if (this.#hasGrown) trimPacks(this.folder, this.maxBytes);
    });
    this.#isWritable = false;
  }

  #locate(key: string): { source: ValueSource; range: PackedRange } | undefined {
    if (this.#damaged.has(key)) return undefined;
    const drafted = this.#draft?.find(key);
    if (this.#draft && drafted) return { source: this.#draft, range: drafted };
    for (const source of this.#packs) {
      const range = source.find(key);
      if (!range) continue;
      this.#used.add(source);
      return { source, range };
    }
    return undefined;
  }

  #open(path: string): PackFile[] {
    try {
      const pack = PackFile.open(path);
      if (pack) return [pack];
      this.noteDamaged();
      removeFile(path);
    } catch (error) {
      // Another build has evicted or merged it.
      if (codeOf(error) !== "ENOENT") throw error;
    }
    return [];
  }

  #newDraft(): PackDraft {
    mkdirSync(this.folder, { recursive: true });
    return new PackDraft(join(this.folder, ownedName()));
  }

  #dropDraft(): void {
    const draft = this.#draft;
    this.#draft = undefined;
    draft?.close();
    if (draft) removeFile(draft.path);
  }

  #seal(): string | undefined {
    const draft = this.#draft;
    if (!draft) return undefined;
    draft.finish();
    // Later than every pack that this build has seen, even if the clock has been set back.
    const newest = parseInt(this.#packs[0]?.path.slice(this.folder.length + 1) ?? "", 36) || 0;
    const time = Math.max(Date.now(), newest + 1).toString(36);
    const path = join(this.folder, `${time.padStart(10, "0")}-${randomUUID()}${SUFFIX}`);
    renamePath(draft.path, path);
    this.#dropDraft();
    this.#hasGrown = true;
    for (const pack of this.#open(path)) this.#packs.unshift(pack);
    return path;
  }

  /** A merged pack is about as large as those of the next class, so each value is copied only a few times. */
  #merge(): void {
    const classOf = ({ size }: PackFile): number => Math.floor(Math.log(size) / Math.log(MERGED_PACKS));
    const small = this.#packs.filter(({ size }) => size * MERGED_PACKS <= this.#packBytes);
    const group = small
      .map((pack) => small.filter((other) => classOf(other) === classOf(pack)))
      .find(({ length }) => length >= MERGED_PACKS)
      ?.slice(-MERGED_PACKS);
    if (!group) return;
    const draft = (this.#draft = this.#newDraft());
    for (const pack of group) {
      for (const [key, range] of pack.entries()) {
        if (this.#locate(key)?.source === pack) draft.add(key, pack.chunks(range));
      }
    }
    const times = group.map(({ path }) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
    const merged = this.#seal();
    if (merged !== undefined) touch(merged, Math.max(...times));
    for (const { path } of group) removeFile(path);
  }

  #attempt(done: "read" | "written", work: () => void): boolean {
    try {
      work();
      return true;
    } catch (error) {
      if (!(error instanceof Error && "syscall" in error)) throw error;
      this.onWarning(`The build cache in ${this.folder} cannot be ${done}: ${codeOf(error) ?? messageOf(error)}`);
      return false;
    }
  }
}

function touch(path: string, time: number): void {
  try {
    utimesSync(path, time / 1000, time / 1000);
  } catch {
    // It is gone, or the cache is another user's and may only be read.
  }
}
