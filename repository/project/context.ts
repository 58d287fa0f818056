import type { Limits } from "../../bundle/limits.js";
import type { Resolution } from "../../resolver/resolution.js";
import type { Root } from "../../resolver/root.js";
import type { Configuration } from "../../storage/configuration/configuration.js";
import type { ConfigurationOptions } from "../../storage/configuration/options.js";
import type { BundleLookup } from "../../storage/lookup.js";
import type { LookupResolveOptions } from "../../storage/resolve.js";
import type { ProgressOptions } from "../progress.js";
import type { Home } from "../store/upkeep.js";

/** A project, and what work on it needs of the repository. */
export interface ProjectContext extends Home {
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
