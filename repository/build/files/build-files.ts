import { asFileFailure, quote } from "../../../bundle/errors.js";
import type { Awaitable } from "../awaitable.js";
import { type ChangeDescription, Changes } from "./changes.js";
import { checkConfig } from "./check-config.js";
import { Computations } from "./computations.js";
import { Descriptors } from "./descriptors.js";
import { FolderListings } from "./listing.js";
import { recordedFiles } from "./recorded-files.js";
import type { CachedHash, FileInput, FileOutput, FileQuestion, FileRecorder, ListQuery } from "./records.js";
import { Disk, type DiskOptions } from "./roots/disk.js";
import { Roots, type RootsOptions } from "./roots/roots.js";
import type { TaskFiles } from "./task-files.js";
import { type SharedFiles, TaskInputs } from "./task-inputs.js";
import { TaskOutputs } from "./task-outputs.js";

export interface BuildFilesOptions extends DiskOptions, RootsOptions {
  /** The script's `config`, which is checked here. */
  readonly config?: unknown;
}

/** The entry to this folder: all file access of one build. Temporary files go in `.rookery/build/scratch/`. */
export class BuildFiles {
  readonly #shared: SharedFiles;

  constructor(options: BuildFilesOptions) {
    const checked = checkConfig(options.config);
    const roots = new Roots(new Disk(options), checked.roots, options);
    const descriptors = new Descriptors(roots, checked.descriptors, options.scriptFingerprint ?? "");
    const listings = new FolderListings(roots);
    const changes = new Changes(roots, descriptors, listings);
    this.#shared = { roots, descriptors, listings, changes, computations: new Computations() };
  }

  /** For the part of the engine that records its own steps. */
  get unrecorded(): SharedFiles {
    return this.#shared;
  }

  /** Call this when a run of a task starts: files that change later count as changed during the run. */
  filesFor(recorder: FileRecorder): TaskFiles {
    return recordedFiles(this.#shared, recorder);
  }

  /** For many writes to the project with no tool at work between them, so that its links are looked up once. */
  outputsFor(recorder: FileRecorder): TaskOutputs {
    this.#shared.roots.disk.forgetLinks();
    return new TaskOutputs(this.#shared, recorder, new TaskInputs(this.#shared, recorder));
  }

  /** Synchronous, unless a bundle must be fetched, or a custom provider or a descriptor function called. */
  changeOf(record: FileInput | FileOutput): ChangeDescription | Promise<ChangeDescription> {
    return this.#shared.changes.of(record);
  }

  inputNow(question: FileQuestion): Awaitable<FileInput | undefined> {
    return this.#shared.changes.inputNow(question);
  }

  /** Whether a file that outlasts the build is at an output's location. */
  hasFileAt(location: string): boolean {
    return this.#shared.roots.hasFileAt(location);
  }

  /** What a recorded query finds now, if `matters` holds for a path that it starts from. Nothing is recorded. */
  listAgain(query: ListQuery, matters: (start: string) => boolean): readonly string[] {
    return this.#shared.changes.listAgain(query, matters);
  }

  /** Removes an output, and the build's folders that this leaves empty. Says whether there was a file to remove. */
  async remove({ location }: Pick<FileOutput, "location">): Promise<boolean> {
    try {
      const removed = await this.#shared.roots.removeOutput(location);
      if (removed) this.#shared.changes.noteChange(location);
      return removed;
    } catch (cause) {
      throw asFileFailure(cause, `remove ${quote(location)}`);
    }
  }

  /** Whether `changeOf` has brought a record up to date in place. */
  get hasRenewedRecords(): boolean {
    return this.#shared.changes.hasRenewed;
  }

  /** The hashes to store for the next build, or undefined if the stored ones will do. */
  hashesToStore(): CachedHash[] | undefined {
    return this.#shared.roots.hashesToStore();
  }
}
