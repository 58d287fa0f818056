// What a home knows of each set, in HOME/plugins/HASH-OF-PATH:
//
//   path            where the lock is
//   LOCK.previous   the lock that the one with this hash replaced
//   LOCK.HOST       that lock as it is laid out for one host
//
// A note is named by the hash of the lock that it is about, and is written before that lock. So whatever ends a change,
// and whoever replaces the lock, no note speaks for another lock than its own.
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, codeOf } from "../../bundle/errors.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { entriesOf, isOwnedName, ownedIn } from "../../concurrency/owned-files.js";
import { removeTree } from "../../concurrency/portable-files.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import { isReadOnlyError } from "../../storage/home/leases.js";
import { readLockText, shortHashOf } from "./lock-text.js";
import type { Plugin, PluginProblem } from "./plugin.js";

const PATH = "path";
const PREVIOUS = "previous";

/** A lock that is laid out. */
export interface SetRecord {
  /** The identifier of its loader. */
  readonly loader: string;
  readonly plugins: readonly Pick<Plugin, "name" | "version" | "range" | "folder">[];
  readonly problems: readonly PluginProblem[];
  readonly warnings: readonly string[];
  /** The names of its folders in the layout. */
  readonly units: readonly string[];
  /** False if the next opening may do better, as when a server was down. */
  readonly isFinal: boolean;
}

export class SetNotes {
  /** While a process leases this, a prune leaves all these notes alone. */
  readonly name: string;
  readonly #folder: string;

  constructor(
    home: string,
    private readonly path: string,
  ) {
    this.name = shortHashOf(path);
    this.#folder = join(home, "plugins", this.name);
  }

  /** For a prune: forgets the sets whose lock is gone, and gives the units and hashes that the others need. */
  static sweep(home: string, leased: ReadonlySet<string>): string[] {
    return entriesOf(join(home, "plugins")).flatMap((name) => {
      const folder = join(home, "plugins", name);
      const path = readNote(join(folder, PATH));
      if (path !== undefined && existsSync(path)) return new SetNotes(home, path).#needs(leased.has(name));
      if (!leased.has(name)) removeTree(folder);
      return [];
    });
  }

  recordOf(lock: string, host: string): SetRecord | undefined {
    return this.#record(nameOf(lock, host));
  }

  /** A home that cannot be written only makes the next opening slower. */
  keepRecord(lock: string, host: string, record: SetRecord): void {
    try {
      this.#write(nameOf(lock, host), JSON.stringify(record));
    } catch (error) {
      if (!isReadOnlyError(error)) throw asFileFailure(error, `write to ${this.#folder}`);
    }
  }

  previousOf(lock: string): string | undefined {
    return readNote(join(this.#folder, nameOf(lock, PREVIOUS)));
  }

  keepPrevious(lock: string, previous: string): void {
    try {
      this.#write(nameOf(lock, PREVIOUS), previous);
    } catch (error) {
      throw asFileFailure(error, `write to ${this.#folder}`);
    }
  }

  /** Removes the notes on all but these locks. */
  keepOnly(locks: readonly string[]): void {
    const kept = new Set([PATH, ...this.#namesOn(locks)]);
    const stale = entriesOf(this.#folder).filter((name) => !kept.has(name) && !isOwnedName(name));
    for (const path of [...ownedIn(this.#folder).abandoned, ...stale.map((name) => join(this.#folder, name))]) {
      removeTree(path);
    }
  }

  #needs(isInUse: boolean): string[] {
    const unitsIn = (names: string[]): string[] => names.flatMap((name) => this.#record(name)?.units ?? []);
    let lock: string;
    try {
      lock = readLockText(this.path) ?? "";
    } catch {
      // A lock that this user cannot read still exists.
      return unitsIn(entriesOf(this.#folder));
    }
    const locks = [lock, this.previousOf(lock) ?? []].flat();
    const names = this.#namesOn(locks);
    // A lock that came from elsewhere and is not opened yet may be damaged, or be undone. Until then, all is kept.
    if (names.length > 0 && !isInUse) this.keepOnly(locks);
    const hashes = locks.flatMap((text) => text.match(/(?<="integrity": ?")[^"]+/g) ?? []);
    return [...unitsIn(names.length > 0 ? names : entriesOf(this.#folder)), ...hashes];
  }

  #namesOn(locks: readonly string[]): string[] {
    const hashes = locks.map(shortHashOf);
    return entriesOf(this.#folder).filter((name) => hashes.some((hash) => name.startsWith(hash)));
  }

  #record(name: string): SetRecord | undefined {
    const text = name.endsWith(PREVIOUS) || name === PATH ? undefined : readNote(join(this.#folder, name));
    return text === undefined ? undefined : (JSON.parse(text) as SetRecord);
  }

  #write(name: string, text: string): void {
    mkdirSync(this.#folder, { recursive: true });
    if (readNote(join(this.#folder, PATH)) === undefined) writeNote(join(this.#folder, PATH), this.path);
    writeNote(join(this.#folder, name), text);
  }
}

function nameOf(lock: string, kind: string): string {
  return `${shortHashOf(lock)}.${kind}`;
}

/** The first line is the hash of the rest, so a note that passes is what was written, and its shape needs no check. */
function writeNote(path: string, text: string): void {
  replaceFile(path, `${shortHashOf(text)}\n${text}`);
}

/** Undefined if it is missing or damaged. */
function readNote(path: string): string | undefined {
  try {
    const note = readWholeFile(path).toString();
    const text = note.slice(note.indexOf("\n") + 1);
    return note.startsWith(`${shortHashOf(text)}\n`) ? text : undefined;
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw asFileFailure(error, `read ${path}`);
  }
}
