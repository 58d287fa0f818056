// The state file is a checksum and one line of JSON. It is replaced whole, and ignored if the checksum is wrong.
// Between two saves, each file that a build creates is appended to a journal, whose lines have the same form.
import { appendFileSync, closeSync, existsSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { hash } from "node:crypto";
import { join } from "node:path";
import { asFileFailure, codeOf, RookeryError } from "../../../bundle/errors.js";
import { MiB, readWholeFile } from "../../../bundle/whole-file.js";
import type { HeldLock } from "../../../concurrency/file-lock.js";
import { removeFile, removeTree, renamePath } from "../../../concurrency/portable-files.js";
import type { CachedHash } from "../files/records.js";
import type { TaskRecord } from "./record.js";
import { type CheckedTiming, type MadeFile, pack, type PackedState, type StoredState, unpack } from "./state-format.js";

/** Part of every checksum, so that state in another format is ignored. */
const FORMAT = "rookery-state-2";
const READABLE_FORMATS = ["rookery-state-1", FORMAT];
/** The state is one string, which can be little longer. */
const MAX_BYTES = 511 * MiB;

/** A map that counts its changes. */
class TrackedMap<Value> extends Map<string, Value> {
  changes = 0;

  constructor(entries: Iterable<readonly [string, Value]> = []) {
    super();
    for (const [key, value] of entries) super.set(key, value);
  }

  override set(key: string, value: Value): this {
    this.changes++;
    return super.set(key, value);
  }

  override delete(key: string): boolean {
    if (this.has(key)) this.changes++;
    return super.delete(key);
  }
}

export function stateFolderOf(project: string): string {
  return join(project, ".rookery", "build");
}

/** Makes the folder of a project's build state. */
export function prepareStateFolder(project: string): string {
  const folder = stateFolderOf(project);
  try {
    mkdirSync(folder, { recursive: true });
    const ignore = join(project, ".rookery", ".gitignore");
    if (!existsSync(ignore)) writeFileSync(ignore, "*\n");
    return folder;
  } catch (error) {
    throw asFileFailure(error, `keep the build's state in ${folder}`);
  }
}

/** What the builds of a project remember. */
export class BuildState {
  /** The ids of the tasks that each target started. */
  readonly targets: TrackedMap<readonly string[]>;
  readonly records: TrackedMap<TaskRecord>;
  /** The files that builds have written, by location. */
  readonly made: TrackedMap<MadeFile>;
  /**
   * The locations of the folders created for those files. Not tracked: it changes only when `made` or `records` does.
   */
  readonly folders: Set<string>;
  #hashes: readonly CachedHash[];
  #changed = false;
  /** The number of changes at the last sweep. */
  #sweptAt: number | undefined;
  /** With the number of changes at which it was checked. */
  #timing: { readonly checked: CheckedTiming | undefined; readonly at: number };
  readonly #file: string;
  readonly #journal: string;
  #openJournal: number | undefined;

  constructor(
    folder: string,
    private readonly held?: HeldLock,
    onWarning?: (message: string) => void,
  ) {
    this.#file = join(folder, "state");
    this.#journal = join(folder, "journal");
    const packed = parseChecked(readIfThere(this.#file, onWarning)) as PackedState | undefined;
    const stored = packed && unpack(packed);
    this.targets = new TrackedMap(stored?.targets);
    this.records = new TrackedMap(stored?.records);
    this.made = new TrackedMap(stored?.made.map((file) => [file.location, file]));
    this.folders = new Set(stored?.folders);
    this.#hashes = stored?.hashes ?? [];
    this.#sweptAt = stored?.isSwept ? 0 : undefined;
    this.#timing = { checked: stored?.timing, at: 0 };
    for (const line of readIfThere(this.#journal, onWarning).toString().split("\n")) {
      const file = parseChecked(Buffer.from(line)) as MadeFile | undefined;
      if (file) this.made.set(file.location, file);
    }
  }

  get hashes(): readonly CachedHash[] {
    return this.#hashes;
  }

  /** Whether nothing has changed since the last sweep, so that another would find nothing. */
  get isSwept(): boolean {
    return this.#sweptAt === this.#changes;
  }

  /** Undefined if anything has changed since it was checked. */
  get timing(): CheckedTiming | undefined {
    return this.#timing.at === this.#changes ? this.#timing.checked : undefined;
  }

  get #changes(): number {
    return this.targets.changes + this.records.changes + this.made.changes;
  }

  /** Throws if another build has taken the project over. */
  confirmLock(): void {
    this.held?.confirm();
  }

  noteSwept(): void {
    this.#sweptAt = this.#changes;
    this.#changed = true;
  }

  /** This alone is not worth saving the state for. */
  noteTiming(checked: CheckedTiming): void {
    this.#timing = { checked, at: this.#changes };
  }

  /** For a record that was changed in place. */
  noteChanged(): void {
    this.#changed = true;
  }

  /** Forgets the targets that the script no longer has. */
  keepTargets(isKept: (name: string) => boolean): void {
    for (const name of this.targets.keys()) if (!isKept(name)) this.targets.delete(name);
  }

  setHashes(hashes: readonly CachedHash[] | undefined): void {
    if (!hashes) return;
    this.#hashes = hashes;
    this.#changed = true;
  }

  /** Records at once that the build owns the file, in case the process is killed before `save`. */
  journal(file: MadeFile): void {
    try {
      this.#openJournal ??= openSync(this.#journal, "a");
      // Starts with a line break, as the previous line may have been cut short.
      appendFileSync(this.#openJournal, `\n${withChecksum(file)}`);
    } catch (error) {
      throw asFileFailure(error, `note the output ${file.path}`);
    }
    this.#changed = true;
  }

  save(): void {
    if (this.#openJournal !== undefined) closeSync(this.#openJournal);
    this.#openJournal = undefined;
    const { targets, records, made, hashes, isSwept, timing } = this;
    if (!this.#changed && this.#changes === 0) return;
    const stored = {
      targets: [...targets],
      records: [...records],
      made: [...made.values()],
      folders: [...this.folders],
      hashes,
      isSwept,
      timing,
    };
    this.confirmLock();
    try {
      // A fixed temporary name is safe, since the build has the file lock on this folder.
      writeFileSync(`${this.#file}.new`, textOf(stored));
      renamePath(`${this.#file}.new`, this.#file);
      removeFile(this.#journal);
    } catch (error) {
      throw asFileFailure(error, "save the build's state");
    }
  }
}

function textOf(stored: StoredState): string {
  try {
    const text = withChecksum(pack(stored));
    if (text.length <= MAX_BYTES) return text;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  throw new RookeryError("BUILD_FAILED", `The build's state would be larger than ${MAX_BYTES / MiB} MiB`, {
    hint: "It holds all parameters and results. Write large data to files, and pass their paths.",
  });
}

function withChecksum(value: PackedState | MadeFile): string {
  // Pure ASCII can be read as Latin-1, which needs no decoding and takes half the memory.
  const text = JSON.stringify(value).replace(/[\u0080-\uffff]/g, escaped);
  return `${FORMAT}:${hash("sha1", text)} ${text}`;
}

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

function parseChecked(line: Buffer): unknown {
  const space = line.indexOf(" ");
  const text = line.subarray(space + 1);
  if (space <= 0) return undefined;
  const [format = "", checksum] = line.toString("latin1", 0, space).split(":", 2);
  if (!READABLE_FORMATS.includes(format) || checksum !== hash("sha1", text)) return undefined;
  return JSON.parse(text.toString("latin1"));
}

function readIfThere(path: string, onWarning?: (message: string) => void): Buffer {
  try {
    return readWholeFile(path, { bytes: MAX_BYTES, code: "FILE_SYSTEM" });
  } catch (error) {
    if (error instanceof RookeryError) {
      onWarning?.(`${error.message}, so it counts as damaged`);
      return Buffer.alloc(0);
    }
    if (codeOf(error) === "ENOENT") return Buffer.alloc(0);
    if (codeOf(error) !== "EISDIR") throw asFileFailure(error, "read the build's state");
    removeTree(path);
    return Buffer.alloc(0);
  }
}
