import type { Limits } from "../../bundle/limits.js";
import type { Configuration } from "../../configuration/configuration.js";
import type { ConfigurationOptions } from "../../configuration/options.js";
import type { Resolution } from "../../resolver/result/resolution.js";
import type { Root } from "../../resolver/root.js";
import type { BundleLookup } from "../../storage/lookup.js";
import type { LookupResolveOptions } from "../../storage/resolve.js";
import type { ProgressOptions } from "../progress.js";
import type { HomeStore } from "../store/upkeep.js";

/** A project, and what work on it needs of the repository. */
export interface ProjectContext extends HomeStore {
  /** The nearest project from the working folder upwards, which may be a member. */
  readonly folder: string;
  readonly limits: Limits;
  readonly configuration: Configuration;
  /** What the repository was opened with. */
  readonly settings: ConfigurationOptions;
  readonly resolve: (root: Root, options: LookupResolveOptions & ProgressOptions) => Promise<Resolution<BundleLookup>>;
  /** Installs the dependencies of a git checkout, and runs its `prepare`. */
  readonly prepare: (folder: string, signal: AbortSignal | undefined) => Promise<void>;
}
