import type { FileInput, FileOutput, FileRecorder, RememberedHash } from "./records.js";
import type { TaskFiles } from "./task-files.js";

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
}

/** The files of one build. It keeps its temporary files in `.rookery/build/scratch/`. */
export declare class Workspace {
  constructor(options: WorkspaceOptions);
  filesFor(recorder: FileRecorder): TaskFiles;
  /** How it has changed, in words, or undefined if it has not. */
  changeOf(record: FileInput | FileOutput): string | undefined | Promise<string | undefined>;
  /** Removes an output, and the folders that this leaves empty. Says whether there was a file to remove. */
  remove(output: Pick<FileOutput, "location"> & Partial<FileOutput>): boolean;
  /** The hashes to store for the next build, or undefined if the stored ones will do. */
  remembered(): RememberedHash[] | undefined;
  /** The absolute paths of the inputs looked at so far: files, which may be absent, and listed folders. */
  lookedAt(): { files: string[]; folders: string[] };
}
