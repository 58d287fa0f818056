import type { ResolveOptions } from "../../options.js";
import type { FilterOptions, InstallReport } from "../options.js";

export interface PatchOptions extends FilterOptions, Pick<ResolveOptions, "signal" | "onProgress"> {
  /** A folder for the draft, which must be empty or absent. By default one in `node_modules`. */
  readonly editDir?: string | undefined;
  /** Start from the bundle as it was published, without the patch that it has. */
  readonly ignoreExisting?: boolean | undefined;
}

/** A copy of a bundle, to be edited. */
export interface PatchDraft {
  /** `name@version`. */
  readonly id: string;
  readonly folder: string;
  /** The patch that is applied in the draft, from the workspace's root. */
  readonly applied?: string;
}

export interface PatchReport extends InstallReport {
  /** `name@version`. */
  readonly id: string;
  /** The patch file, from the workspace's root. */
  readonly patch: string;
  /** The paths in the bundle that the patch adds, changes or deletes. */
  readonly edited: readonly string[];
}
