import { asFileFailure, quote } from "../../../bundle/errors.js";
import type { BuildObserver } from "../watch/sightings.js";
import { type ChangeDescription, Changes } from "./changes.js";
import { checkConfig } from "./check-config.js";
import { Computations } from "./computations.js";
import { Descriptors } from "./descriptors.js";
import { Disk } from "./disk.js";
import type { FolderLocations } from "./made-folders.js";
import { isInMemory } from "./memory-root.js";
import { recordedFiles } from "./recorded-files.js";
import type { FileInput, FileOutput, FileRecorder, RememberedHash } from "./records.js";
import { removeOutput } from "./removal.js";
import { Roots } from "./roots.js";
import type { TaskFiles } from "./task-files.js";
import type { SharedFiles } from "./task-inputs.js";

export interface WorkspaceOptions {
  /** The project's folder. */
  readonly folder: string;
  /** The script's `config`, which is checked here. */
  readonly config?: unknown;
  /** Changes with the script's code, and so with its descriptor functions. */
  readonly scriptFingerprint?: string | undefined;
  /** Where a bundle is unpacked. Asked only once a root is used. */
  readonly bundleFolder: (spec: string) => Promise<string>;
  /** What `remembered` gave after an earlier build. */
  readonly remembered?: readonly RememberedHash[] | undefined;
  /** It is kept up to date. */
  readonly madeFolders?: FolderLocations | undefined;
  readonly observer?: BuildObserver | undefined;
}

/** The files of one build. It keeps its temporary files in `.rookery/build/scratch/`. */
export class BuildFiles {
  readonly #shared: SharedFiles;
  readonly #computations = new Computations();

  constructor(options: WorkspaceOptions) {
    const {
      folder,
      config,
      scriptFingerprint = "",
      bundleFolder,
      remembered,
      madeFolders = new Set<string>(),
      observer,
    } = options;
    const checked = checkConfig(config);
    const roots = new Roots(new Disk(folder, remembered, madeFolders, observer), checked.roots, bundleFolder);
    const descriptors = new Descriptors(roots, checked.descriptors, scriptFingerprint);
    this.#shared = { roots, descriptors, changes: new Changes(roots, descriptors) };
  }

  /** For one run of a task, from its start. */
  filesFor(recorder: FileRecorder): TaskFiles {
    return recordedFiles(this.#shared, this.#computations, recorder);
  }

  /** Waits only for a bundle's root or a descriptor function. */
  changeOf(record: FileInput | FileOutput): ChangeDescription | Promise<ChangeDescription> {
    return this.#shared.changes.of(record);
  }

  /** Removes an output, and the build's folders that this leaves empty. Says whether there was a file to remove. */
  remove({ location }: Pick<FileOutput, "location">): boolean {
    try {
      const removed = !isInMemory(location) && removeOutput(this.#shared.roots, location);
      if (removed) this.#shared.changes.notice(location);
      return removed;
    } catch (cause) {
      throw asFileFailure(cause, `remove ${quote(location)}`);
    }
  }

  /** The hashes to store for the next build, or undefined if the stored ones will do. */
  remembered(): RememberedHash[] | undefined {
    return this.#shared.roots.disk.hashesToStore();
  }
}
