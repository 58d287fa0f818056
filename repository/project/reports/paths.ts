import { pathsTo } from "../../../resolver/model/paths.js";
import type { MemberGraph, ReachedNode } from "./member-graph.js";

interface PathNode {
  readonly dependencies: ReadonlyMap<string, { readonly node: PathNode }>;
}

/** The paths from the chosen members to a node, shortest first. Their number is bounded, so there may be more. */
export function pathsFromMembers(
  { starts, nodes }: MemberGraph,
  target: ReachedNode,
): { paths: ReachedNode[][]; morePaths: boolean } {
  // One root above the members, of which the search reads only where its dependencies lead.
  const above = { dependencies: new Map(starts.map((node) => [node.key, { node }])) };
  const { paths, morePaths } = pathsTo<PathNode>(target, above, [above, ...nodes]);
  return { paths: paths.map((path) => path.filter((step): step is ReachedNode => step !== above)), morePaths };
}
