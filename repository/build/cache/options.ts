import type { ProjectContext } from "../../project/context.js";

export interface ResultCacheOptions {
  readonly project: ProjectContext;
  /** The folder of the build, and that of its state. */
  readonly folder: string;
  readonly stateFolder: string;
  /** What is being built. After `--clean`, the first build of each restores nothing. */
  readonly targets: readonly string[];
  /** Whether only some of the targets' tasks are asked for. */
  readonly isFiltered: boolean;
  readonly scriptImportsInstalled: boolean;
  readonly signal: AbortSignal;
  readonly onWarning: (message: string) => void;
}
