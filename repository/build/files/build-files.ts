import { asFileFailure, quote } from "../../../bundle/errors.js";
import { type ChangeDescription, Changes } from "./changes.js";
import { checkConfig } from "./check-config.js";
import { Computations } from "./computations.js";
import { Descriptors } from "./descriptors.js";
import { FolderListings } from "./listing.js";
import { recordedFiles } from "./recorded-files.js";
import type { CachedHash, FileInput, FileOutput, FileRecorder } from "./records.js";
import { Disk, type DiskOptions } from "./roots/disk.js";
import { Roots } from "./roots/roots.js";
import type { TaskFiles } from "./task-files.js";
import type { SharedFiles } from "./task-inputs.js";

export interface BuildFilesOptions extends DiskOptions {
  /** The script's `config`, which is checked here. */
  readonly config?: unknown;
  /** Changes with the script's code, and so with its descriptor functions. */
  readonly scriptFingerprint?: string | undefined;
  /** Where a bundle is unpacked. Asked only once a root is used. */
  readonly bundleFolder: (spec: string) => Promise<string>;
}

/** The entry to this folder: all file access of one build. Temporary files go in `.rookery/build/scratch/`. */
export class BuildFiles {
  readonly #shared: SharedFiles;

  constructor({ config, scriptFingerprint = "", bundleFolder, ...diskOptions }: BuildFilesOptions) {
    const checked = checkConfig(config);
    const roots = new Roots(new Disk(diskOptions), checked.roots, bundleFolder);
    const descriptors = new Descriptors(roots, checked.descriptors, scriptFingerprint);
    const listings = new FolderListings(roots);
    const changes = new Changes(roots, descriptors, listings);
    this.#shared = { roots, descriptors, listings, changes, computations: new Computations() };
  }

  /** Call this when a run of a task starts: files that change later count as changed during the run. */
  filesFor(recorder: FileRecorder): TaskFiles {
    return recordedFiles(this.#shared, recorder);
  }

  /** Synchronous, unless a bundle's root must be fetched or a descriptor function called. */
  changeOf(record: FileInput | FileOutput): ChangeDescription | Promise<ChangeDescription> {
    return this.#shared.changes.of(record);
  }

  /** Removes an output, and the build's folders that this leaves empty. Says whether there was a file to remove. */
  remove({ location }: Pick<FileOutput, "location">): boolean {
    try {
      const removed = this.#shared.roots.removeOutput(location);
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
    return this.#shared.roots.disk.hashesToStore();
  }
}
