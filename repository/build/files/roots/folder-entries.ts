import { digest } from "../../../../storage/build-cache/digest.js";
import { type NameFilter, searchTextOf } from "../name-filter.js";

export interface DirectoryEntry {
  readonly name: string;
  readonly isFolder: boolean;
}

/** An index costs about as much as this many searches without one. */
const SEARCHES_BEFORE_INDEX = 8;
const MAX_PIECE_LENGTH = 8;

/** For each piece of text of one length, the entries whose names hold it. */
type PieceIndex = Map<string, DirectoryEntry[]>;

/** The name of a folder ends in a slash. */
export function labelOf({ name, isFolder }: DirectoryEntry): string {
  return isFolder ? `${name}/` : name;
}

/** What a folder holds. Many tasks may search it for names of their own, each in the time that its result takes. */
export class FolderEntries {
  readonly #all: DirectoryEntry[];
  readonly #folders: DirectoryEntry[];
  readonly #indexes = new Map<number, PieceIndex>();
  readonly #sorted = new Map<string, readonly string[]>();
  #searches = 0;
  #hash: string | undefined;
  #hasGrown = false;

  /** @param hasLinks What a link leads to may change while its folder does not. */
  constructor(
    entries: DirectoryEntry[],
    readonly hasLinks = false,
  ) {
    this.#all = entries;
    this.#folders = entries.filter(({ isFolder }) => isFolder);
  }

  get all(): readonly DirectoryEntry[] {
    return this.#all;
  }

  get folders(): readonly DirectoryEntry[] {
    return this.#folders;
  }

  /** Undefined after `add`, as a hash for each addition would take quadratic time. */
  get hash(): string | undefined {
    return this.#hasGrown ? undefined : (this.#hash ??= digest(this.#all.map(labelOf).join("\0")));
  }

  add(entry: DirectoryEntry): void {
    this.#all.push(entry);
    if (entry.isFolder) this.#folders.push(entry);
    for (const [length, index] of this.#indexes) enter(index, length, entry);
    this.#sorted.clear();
    this.#hasGrown = true;
  }

  /** The entries that pass the filter, and maybe others. */
  candidatesFor(filter: NameFilter): readonly DirectoryEntry[] {
    if (++this.#searches <= SEARCHES_BEFORE_INDEX) return this.#all;
    const found = filter.map((fragments) => this.#fewestWith(fragments));
    return found.includes(this.#all) ? this.#all : [...new Set(found.flat())];
  }

  /** Sorted labels that are selected once for each key, so that the records of many tasks share one list. */
  labelsFor(key: string, select: () => readonly DirectoryEntry[]): readonly string[] {
    let labels = this.#sorted.get(key);
    if (!labels) {
      labels = select()
        .toSorted((left, right) => (left.name < right.name ? -1 : 1))
        .map(labelOf);
      this.#sorted.set(key, labels);
    }
    return labels;
  }

  #fewestWith(fragments: readonly string[]): readonly DirectoryEntry[] {
    let fewest = this.#all;
    for (const fragment of fragments) {
      const length = Math.min(fragment.length, MAX_PIECE_LENGTH);
      const index = this.#indexOf(length);
      for (let at = 0; at + length <= fragment.length; at++) {
        const holders = index.get(fragment.slice(at, at + length)) ?? [];
        if (holders.length < fewest.length) fewest = holders;
      }
    }
    return fewest;
  }

  #indexOf(length: number): PieceIndex {
    let index = this.#indexes.get(length);
    if (!index) {
      this.#indexes.set(length, (index = new Map<string, DirectoryEntry[]>()));
      for (const entry of this.#all) enter(index, length, entry);
    }
    return index;
  }
}

function enter(index: PieceIndex, length: number, entry: DirectoryEntry): void {
  const text = searchTextOf(entry.name);
  for (let at = 0; at + length <= text.length; at++) {
    const piece = text.slice(at, at + length);
    const holders = index.get(piece);
    if (!holders) index.set(piece, [entry]);
    else if (holders.at(-1) !== entry) holders.push(entry);
  }
}
