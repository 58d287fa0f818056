import type { Resolution } from "../../../resolver/model/resolution.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import type { ResolveOptions } from "../../options.js";
import type { ProjectContext } from "../context.js";
import { lockInputsOf } from "../lock/inputs.js";
import { edgesOf, hashesOf } from "../lock/saved.js";
import { openWorkspace } from "../open.js";
import type { FilterOptions } from "../options.js";
import { selectMembers } from "../workspace/filter.js";
import { patchedVersions } from "./patches.js";
import { resolveWorkspace, SpecResolver } from "./spec-resolver.js";

/** Resolves as an install would, for `resolve` and `why`. It writes no file of the workspace, and runs no script. */
export async function resolveProject(
  context: ProjectContext,
  options: ResolveOptions & FilterOptions,
): Promise<Resolution<BundleLookup>> {
  const { workspace, saved, externals } = await openWorkspace(context, { ...options, ignoreScripts: true });
  const selection = await selectMembers(workspace, options, context.configuration.cwd);
  const shown = selection && new Set(selection.map(({ path }) => path));
  const source = new SpecResolver(workspace, externals, hashesOf(saved), { shown });
  const locked = {
    edges: edgesOf(saved, lockInputsOf(workspace)),
    favoured: patchedVersions(workspace),
    isImported: saved.foreign !== undefined,
  };
  return resolveWorkspace(context, workspace, source, options.locked ? undefined : locked, {
    ...options,
    platform: { ...options.platform, node: options.platform?.node ?? saved.sides[0]?.node },
  });
}
