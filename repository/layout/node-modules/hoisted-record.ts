// Nothing in a folder of the hoisted layout tells whether it is finished, so a record does. A folder loses its stamp
// before it is touched, and gets one when its files are there and its scripts have run.
import { dirname, relative } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import { HOISTED_RECORD, isNames, readRecord, writeRecord } from "./records.js";

interface FolderEntry {
  readonly id: string;
  /** The hashes of the tarball and of its patch. */
  readonly content: string;
  /** The packages in the tarball's own node_modules. */
  readonly shipped: readonly string[];
  /** A hash of all that the folder was made from. Undefined while the folder is unfinished. */
  readonly stamp?: string | undefined;
}

export class HoistedRecord {
  /** By path relative to the root's node_modules, so that the project can be moved. */
  readonly #entries: Map<string, FolderEntry>;
  readonly #obsolete: string[] = [];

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

  /** All other folders lose their stamps. They stay in the record, as ours, until they have been removed from disk. */
  markObsoleteExcept(folders: readonly string[]): void {
    const kept = new Set(folders.map((folder) => this.#keyOf(folder)));
    for (const [key, entry] of this.#entries) {
      if (kept.has(key)) continue;
      this.#entries.set(key, { ...entry, stamp: undefined });
      this.#obsolete.push(key);
    }
  }

  forgetObsolete(): void {
    for (const key of this.#obsolete.splice(0)) this.#entries.delete(key);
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
