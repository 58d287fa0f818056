import {
  appendFileSync,
  chmodSync,
  constants,
  copyFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { codeOf } from "../../../bundle/errors.js";
import { endHash, hashOf, startHash } from "../digest.js";
import { CHUNK_BYTES, permissionsOf } from "./disk-file.js";

export const DRAFT_SUFFIX = ".rookery-draft";

/** The folder of a build's temporary files. What a killed build left there goes when the next one first needs it. */
export class Scratch {
  #isReady = false;
  #count = 0;
  #usualMode: number | undefined;

  constructor(private readonly folder: string) {}

  /** A path in the folder. It is the same in every build if it is named. */
  place(name = String(this.#count++)): string {
    if (!this.#isReady) {
      rmSync(this.folder, { recursive: true, force: true });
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
      rmSync(probe);
    }
    return this.#usualMode;
  }
}

/** The content of an output before it takes its place: in memory while it is small, and then in a temporary file. */
export class OutputDraft {
  readonly #hasher = startHash();
  #hash: string | undefined;
  #held: Buffer[] = [];
  #heldBytes = 0;
  #file: string | undefined;

  constructor(private readonly scratch: Scratch) {}

  /** Ends the content. */
  get hash(): string {
    return (this.#hash ??= endHash(this.#hasher));
  }

  add(chunk: string | Uint8Array): this {
    if (this.#heldBytes > CHUNK_BYTES) this.#flush();
    // A copy, since a stream may fill one buffer again and again.
    const bytes = Buffer.from(chunk);
    this.#hasher.update(bytes);
    this.#held.push(bytes);
    this.#heldBytes += bytes.length;
    return this;
  }

  bytes(): Buffer {
    return this.#file === undefined ? Buffer.concat(this.#held) : readFileSync(this.#flush());
  }

  /** Renaming replaces a link, hard or symbolic, where writing would go through it. */
  moveTo(place: string, mode: number): void {
    const file = this.#flush();
    chmodSync(file, mode);
    try {
      renameSync(file, place);
      this.#file = undefined;
    } catch (error) {
      if (codeOf(error) !== "EXDEV") throw error;
      moveAcrossDevices(file, place);
    }
  }

  discard(): void {
    if (this.#file !== undefined) rmSync(this.#file, { force: true });
  }

  #flush(): string {
    this.#file ??= this.scratch.place();
    appendFileSync(this.#file, Buffer.concat(this.#held));
    this.#held = [];
    this.#heldBytes = 0;
    return this.#file;
  }
}

/** The copy always has the same name, so what a crash leaves goes when the output is next written. */
function moveAcrossDevices(file: string, place: string): void {
  const beside = join(dirname(place), `.${hashOf([basename(place)])}${DRAFT_SUFFIX}`);
  rmSync(beside, { force: true });
  try {
    copyFileSync(file, beside, constants.COPYFILE_EXCL);
    renameSync(beside, place);
  } finally {
    rmSync(beside, { force: true });
  }
}
