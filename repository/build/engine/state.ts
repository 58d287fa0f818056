// The state is a line of JSON under its checksum. It is replaced whole, and one that fails its checksum is as good as
// none. Between two replacements a journal, in the same form, lists the files that builds have made.
import { appendFileSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { hash } from "node:crypto";
import { join } from "node:path";
import { asFileFailure, codeOf } from "../../../bundle/errors.js";
import type { RememberedHash } from "../files/records.js";
import type { TaskRecord } from "./record.js";
import { type MadeFile, pack, type Packed, unpack } from "./state-format.js";

/** Part of every checksum, so that what another format wrote does not pass. */
const FORMAT = "rookery-state-1";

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

/** Makes the folder of a project's build state. */
export function prepareStateFolder(project: string): string {
  const folder = join(project, ".rookery", "build");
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
  /** By location. */
  readonly made: TrackedMap<MadeFile>;
  /** The locations of the folders that were made for those files. It changes only along with them or the records. */
  readonly folders: Set<string>;
  #hashes: readonly RememberedHash[];
  #changed = false;
  /** The number of changes at the last sweep. */
  #sweptAt: number | undefined;
  readonly #file: string;
  readonly #journal: string;

  constructor(folder: string) {
    this.#file = join(folder, "state");
    this.#journal = join(folder, "journal");
    const packed = unseal(readIfThere(this.#file)) as Packed | undefined;
    const stored = packed && unpack(packed);
    this.targets = new TrackedMap(stored?.targets);
    this.records = new TrackedMap(stored?.records);
    this.made = new TrackedMap(stored?.made.map((file) => [file.location, file]));
    this.folders = new Set(stored?.folders);
    this.#hashes = stored?.hashes ?? [];
    this.#sweptAt = stored?.isSwept ? 0 : undefined;
    for (const line of readIfThere(this.#journal).toString().split("\n")) {
      const file = unseal(Buffer.from(line)) as MadeFile | undefined;
      if (file) this.made.set(file.location, file);
    }
  }

  get hashes(): readonly RememberedHash[] {
    return this.#hashes;
  }

  /** Whether nothing has changed since the last sweep, so that another would find nothing. */
  get isSwept(): boolean {
    return this.#sweptAt === this.#changes;
  }

  get #changes(): number {
    return this.targets.changes + this.records.changes + this.made.changes;
  }

  noteSwept(): void {
    this.#sweptAt = this.#changes;
    this.#changed = true;
  }

  /** Forgets the targets that the script no longer has. */
  keepTargets(names: ReadonlyMap<string, unknown>): void {
    for (const name of this.targets.keys()) if (!names.has(name)) this.targets.delete(name);
  }

  rememberHashes(hashes: readonly RememberedHash[] | undefined): void {
    if (!hashes) return;
    this.#hashes = hashes;
    this.#changed = true;
  }

  /** The file is known as the build's even if the process is killed next. */
  journal(file: MadeFile): void {
    try {
      // The line before may have been cut short.
      appendFileSync(this.#journal, `\n${seal(file)}`);
    } catch (error) {
      throw asFileFailure(error, `note the output ${file.path}`);
    }
    this.#changed = true;
  }

  save(): void {
    const { targets, records, made, hashes, isSwept } = this;
    if (!this.#changed && this.#changes === 0) return;
    const stored = {
      targets: [...targets],
      records: [...records],
      made: [...made.values()],
      folders: [...this.folders],
      hashes,
      isSwept,
    };
    try {
      // Only the build whose turn it is writes here.
      writeFileSync(`${this.#file}.new`, seal(pack(stored)));
      renameSync(`${this.#file}.new`, this.#file);
      rmSync(this.#journal, { force: true });
    } catch (error) {
      throw asFileFailure(error, "save the build's state");
    }
  }
}

function seal(value: Packed | MadeFile): string {
  // Megabytes of ASCII need no decoding, and take half the memory.
  const text = JSON.stringify(value).replace(/[\u0080-\uffff]/g, escaped);
  return `${checksumOf(text)} ${text}`;
}

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

function unseal(line: Buffer): unknown {
  const space = line.indexOf(" ");
  const text = line.subarray(space + 1);
  if (space <= 0 || line.toString("latin1", 0, space) !== checksumOf(text)) return undefined;
  return JSON.parse(text.toString("latin1"));
}

function checksumOf(text: string | Buffer): string {
  return `${FORMAT}:${hash("sha1", text)}`;
}

function readIfThere(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return Buffer.alloc(0);
    if (codeOf(error) !== "EISDIR") throw asFileFailure(error, "read the build's state");
    rmSync(path, { recursive: true });
    return Buffer.alloc(0);
  }
}
