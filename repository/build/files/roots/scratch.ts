import { appendFileSync, chmodSync, constants, copyFileSync, mkdirSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { codeOf } from "../../../../bundle/errors.js";
import { DRAFT_SUFFIX } from "../../../../bundle/working-files.js";
import { removeFile, removeTree, renamePath } from "../../../../concurrency/portable-files.js";
import { digest, endHash, startHash } from "../../../../storage/build-cache/digest.js";
import { permissionsOf, statsOf } from "../../../local-paths.js";

const MAX_BUFFERED_BYTES = 256 * 1024;

/** The folder of a build's temporary files. It is emptied on first use, which clears what a killed build left. */
export class Scratch {
  #isReady = false;
  #count = 0;
  #usualMode: number | undefined;

  constructor(private readonly folder: string) {}

  /** A path in the folder. With a `name`, it is the same in every build. */
  place(name = String(this.#count++)): string {
    if (!this.#isReady) {
      removeTree(this.folder);
      mkdirSync(this.folder, { recursive: true });
      this.#isReady = true;
    }
    return join(this.folder, name);
  }

  /** The mode that a new file gets. Node has no safe way to ask for the umask. */
  get usualMode(): number {
    if (this.#usualMode === undefined) {
      const probe = this.place();
      appendFileSync(probe, "");
      this.#usualMode = permissionsOf(statSync(probe).mode);
      removeFile(probe);
    }
    return this.#usualMode;
  }
}

/** The content of an output before it is moved into place: in memory while small, and then in a temporary file. */
export class OutputDraft {
  readonly #hasher = startHash();
  #hash: string | undefined;
  #buffered: Buffer[] = [];
  #bufferedBytes = 0;
  #file: string | undefined;

  constructor(private readonly scratch: Scratch) {}

  /** Nothing can be added after this is read. */
  get hash(): string {
    return (this.#hash ??= endHash(this.#hasher));
  }

  add(chunk: string | Uint8Array): this {
    if (this.#bufferedBytes > MAX_BUFFERED_BYTES) this.#flush();
    // A copy, since a stream may fill one buffer again and again.
    const bytes = Buffer.from(chunk);
    this.#hasher.update(bytes);
    this.#buffered.push(bytes);
    this.#bufferedBytes += bytes.length;
    return this;
  }

  bytes(): Buffer {
    return this.#file === undefined ? Buffer.concat(this.#buffered) : readFileSync(this.#flush());
  }

  /** Renames, which replaces a hard or symbolic link, where a write would change the link's target. */
  moveTo(place: string, mode: number): void {
    const file = this.#flush();
    if (mode !== this.scratch.usualMode) chmodSync(file, mode);
    // Windows renames nothing over a read-only file.
    if (process.platform === "win32" && ((statsOf(place)?.mode ?? 0o200) & 0o200) === 0) removeFile(place);
    try {
      renamePath(file, place);
      this.#file = undefined;
    } catch (error) {
      if (codeOf(error) !== "EXDEV") throw error;
      moveAcrossDevices(file, place);
    }
  }

  discard(): void {
    if (this.#file !== undefined) removeFile(this.#file);
  }

  #flush(): string {
    this.#file ??= this.scratch.place();
    appendFileSync(this.#file, Buffer.concat(this.#buffered));
    this.#buffered = [];
    this.#bufferedBytes = 0;
    return this.#file;
  }
}

/** The temporary copy has a fixed name, so one that a crash leaves is removed when the output is next written. */
function moveAcrossDevices(file: string, place: string): void {
  const beside = join(dirname(place), `.${digest(basename(place))}${DRAFT_SUFFIX}`);
  removeFile(beside);
  try {
    copyFileSync(file, beside, constants.COPYFILE_EXCL);
    renamePath(beside, place);
  } finally {
    removeFile(beside);
  }
}
