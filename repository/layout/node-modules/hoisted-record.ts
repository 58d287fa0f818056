// Nothing in a folder of the hoisted layout tells whether it is finished, so a record does. A folder loses its stamp
// before it is touched, and gets one when its files are there and its scripts have run.
import { dirname, relative } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import { HOISTED_RECORD, isNames, readRecord, writeRecord } from "./records.js";

export interface FolderEntry {
  readonly id: string;
  /** Names the tarball and its patch. */
  readonly content: string;
  /** The packages in the tarball's own node_modules. */
  readonly shipped: readonly string[];
  /** Names all that the folder was made from. Undefined while it is unfinished. */
  readonly stamp?: string | undefined;
}

export class HoistedRecord {
  /** By the way from the root's node_modules, so that the project can be moved. */
  readonly #entries: Map<string, FolderEntry>;
  readonly #struck: string[] = [];

  constructor(private readonly layoutFolder: string) {
    this.#entries = readRecord(layoutFolder, HOISTED_RECORD, isEntry);
  }

  get entries(): Iterable<FolderEntry> {
    return this.#entries.values();
  }

  /** The identifiers of the bundles that are finished. */
  get bundles(): string[] {
    return [...this.entries].flatMap(({ id, stamp }) => (stamp === undefined ? [] : id));
  }

  get(folder: string): FolderEntry | undefined {
    return this.#entries.get(this.#keyOf(folder));
  }

  set(folder: string, entry: FolderEntry): void {
    this.#entries.set(this.#keyOf(folder), entry);
  }

  /** The others lose their stamps, but are known to be ours until they are removed. */
  strikeAllBut(folders: readonly string[]): void {
    const kept = new Set(folders.map((folder) => this.#keyOf(folder)));
    for (const [key, entry] of this.#entries) {
      if (kept.has(key)) continue;
      this.#entries.set(key, { ...entry, stamp: undefined });
      this.#struck.push(key);
    }
  }

  forgetStruck(): void {
    for (const key of this.#struck.splice(0)) this.#entries.delete(key);
  }

  save(): void {
    writeRecord(this.layoutFolder, HOISTED_RECORD, this.#entries);
  }

  #keyOf(folder: string): string {
    return relative(dirname(this.layoutFolder), folder);
  }
}

function isEntry(value: unknown): value is FolderEntry {
  return isJsonObject(value) && isNames([value.id, value.content, value.stamp ?? ""]) && isNames(value.shipped);
}
