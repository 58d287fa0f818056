import type { ResolvedNode } from "../../../resolver/model/node.js";
import { pathsTo } from "../../../resolver/model/paths.js";
import type { MemberGraph, ReachedNode } from "./member-graph.js";

/** The paths from the chosen members to a node, shortest first. Their number is bounded, so there may be more. */
export function pathsFromMembers(
  { starts, nodes }: MemberGraph,
  target: ReachedNode,
): { paths: ReachedNode[][]; morePaths: boolean } {
  const above = { dependencies: new Map(starts.map((node) => [node.key, { node }])) };
  // The search reads nothing of a node but where its dependencies lead.
  const [to, from, all] = [target, above, [above, ...nodes]] as unknown as [ResolvedNode, ResolvedNode, ResolvedNode[]];
  const { paths, morePaths } = pathsTo(to, from, all);
  return { paths: (paths as unknown as ReachedNode[][]).map((path) => path.slice(1)), morePaths };
}
