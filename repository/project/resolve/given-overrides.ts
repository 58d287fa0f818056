import { mergeOverrides } from "../../../configuration/override-merge.js";
import { checkOverrides } from "../../../configuration/overrides.js";
import type { ResolveOptions } from "../../options.js";
import type { OpenWorkspace } from "../open.js";

/** The overrides from outside the workspace's files: the caller's and the configuration's. */
export function overridesFor({ context }: OpenWorkspace, { overrides }: ResolveOptions): ResolveOptions["overrides"] {
  return mergeOverrides(checkOverrides(overrides), context.configuration.overrides);
}
