import type { Limits } from "../../bundle/limits.js";
import type { Configuration } from "../../configuration/configuration.js";
import type { ConfigurationOptions } from "../../configuration/options.js";
import type { Resolution } from "../../resolver/model/resolution.js";
import type { Root } from "../../resolver/search/root.js";
import type { BundleLookup } from "../../storage/lookup.js";
import type { LookupResolveOptions } from "../../storage/lookup-source.js";
import type { ResolveOptions } from "../options.js";
import type { HomeStore } from "../store/maintenance.js";

/** A project, and what work on it needs of the repository. */
export interface ProjectContext extends HomeStore {
  /** The nearest folder with a `package.json`, from the working folder upwards. It may be a member's. */
  readonly folder: string;
  readonly limits: Limits;
  readonly configuration: Configuration;
  /** The options that the repository was opened with. */
  readonly settings: ConfigurationOptions;
  readonly resolve: (root: Root, options: LookupResolveOptions & ResolveOptions) => Promise<Resolution<BundleLookup>>;
  /** Installs the dependencies of a git checkout, and runs its `prepare`. */
  readonly prepare: (folder: string, signal: AbortSignal | undefined) => Promise<void>;
}
