import { readTarget } from "../../../bundle/npm-dependencies.js";
import type { VersionRange } from "../../../bundle/versions/range.js";
import type { Plugin } from "../plugin.js";

/** What a plugin asks of the storages. */
export interface PluginTarget {
  /** Under an alias, it differs from the plugin's name. */
  readonly bundle: string;
  readonly range: VersionRange;
}

/** Undefined for a file, a URL or a commit, which has no other versions. */
export function targetOf(plugin: Pick<Plugin, "name" | "range">): PluginTarget | undefined {
  const { name: bundle, ranges } = readTarget(plugin.name, plugin.range);
  const [range] = ranges;
  return range && { bundle, range };
}
