import type { Resolution } from "../../resolver/resolution.js";
import type { Root } from "../../resolver/root.js";
import type { Configuration } from "../../storage/configuration/configuration.js";
import { packageNames } from "../../storage/configuration/kinds.js";
import type { ConfigurationOptions } from "../../storage/configuration/options.js";
import type { BundleLookup } from "../../storage/lookup.js";
import type { InstallScriptOptions } from "../layout/install-scripts.js";
import type { ResolveOptions } from "../repository.js";
import type { ContentSources } from "./content.js";
import type { SupplyOptions } from "./supplies.js";

/** A project, and what work on it needs of the repository. */
export interface ProjectContext extends ContentSources, SupplyOptions {
  readonly configuration: Configuration;
  /** What the repository was opened with. */
  readonly settings: ConfigurationOptions;
  readonly resolve: (root: Root, options: ResolveOptions) => Promise<Resolution<BundleLookup>>;
}

/** The configured names, and those of one call. */
export function allowedScripts({ cwd, allowScripts }: Configuration, options: InstallScriptOptions): string[] {
  const written = { key: "allowScripts", value: options.allowScripts ?? [], origin: "options", base: cwd };
  return [...allowScripts, ...packageNames.read(written)];
}
