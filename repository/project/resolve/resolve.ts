import type { LockedEdges } from "../../../resolver/model/locked-edges.js";
import type { Resolution } from "../../../resolver/result/resolution.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import type { ResolveOptions } from "../../options.js";
import type { ProjectContext } from "../context.js";
import type { Workspace } from "../workspace/workspace.js";
import type { SpecResolver } from "./spec-resolver.js";

/** One resolution for all members. It writes no file of theirs. */
export function resolveWorkspace(
  context: ProjectContext,
  { root, members, policy }: Workspace,
  source: SpecResolver,
  lockedEdges: LockedEdges | undefined,
  options: ResolveOptions,
): Promise<Resolution<BundleLookup>> {
  const targets = new Set(lockedEdges?.edges.map(({ to }) => to));
  // A server's resolver knows one manifest, and only specs that it can look up.
  const isPlain = members.length === 1 && root.manifest.dependencies.every(({ ranges }) => ranges.length > 0);
  return context.resolve(root.manifest, {
    ...options,
    lenientPeers: options.lenientPeers ?? (policy.lenientPeers && !options.strictPeers),
    workspace: source,
    lockedEdges,
    minimumAge: policy.minimumAge,
    isLocked: (name, version) => targets.has(`${name}@${version}`),
    unaided: options.unaided ?? (!isPlain || lockedEdges?.isImported),
  });
}
