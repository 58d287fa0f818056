import { splitAtVersion } from "../../bundle/identifier.js";
import type { DependencyList, ListedDependency, ListedNode } from "../../repository/index.js";
import { withNotes } from "./notes.js";

/** Indentation grows with depth, so a very deep tree would take quadratic space. */
const MAX_INDENT = 3 * 64;

/** A tree for each member. A node's dependencies are shown once, where it is nearest to a member. */
export function formatList({ members, nodes }: DependencyList): string[] {
  const homes = new Map<string, ListedDependency | undefined>(members.map((key) => [key, undefined]));
  for (const key of homes.keys()) {
    for (const edge of nodes[key]?.dependencies ?? []) {
      if (edge.key !== undefined && !homes.has(edge.key)) homes.set(edge.key, edge);
    }
  }

  const treeOf = (member: ListedNode): string[] => {
    const lines: string[] = [];
    const line = withNotes(member.id, [member.path !== "." && `./${member.path ?? ""}`]);
    const pending = [{ line, indent: "", edges: member.dependencies ?? [] }];
    for (let next; (next = pending.pop());) {
      const { indent, edges } = next;
      lines.push(next.line);
      for (const edge of edges.toReversed()) {
        const node = edge.key === undefined ? undefined : nodes[edge.key];
        const [isLast, isHome] = [edge === edges.at(-1), homes.get(edge.key ?? "") === edge];
        pending.push({
          line: `${indent}${isLast ? "└─" : "├─"} ${labelOf(edge, node, isHome)}`,
          indent: (indent + (isLast ? "   " : "│  ")).slice(-MAX_INDENT),
          edges: (isHome && node?.dependencies) || [],
        });
      }
    }
    return lines;
  };
  return members
    .flatMap((key) => nodes[key] ?? [])
    .flatMap((member, at) => [...(at > 0 ? [""] : []), ...treeOf(member)]);
}

function labelOf(
  { name, dev, kinds, optional, peer, unmet }: ListedDependency,
  node: ListedNode | undefined,
  isHome: boolean,
): string {
  if (!node) return `${name} (missing peer)`;
  const { id, path, source, patch, deprecated, forOtherPlatform, dependencies = [] } = node;
  return withNotes(splitAtVersion(id)[0] === name ? id : `${name} = ${id}`, [
    path === undefined ? source : `workspace:${path}`,
    kinds?.join(", ") ?? (dev && "dev"),
    optional && "optional",
    peer && (unmet ? "unmet peer" : "peer"),
    forOtherPlatform && "other platform",
    patch !== undefined && "patched",
    deprecated !== undefined && "deprecated",
    !isHome && dependencies.length > 0 && "shown elsewhere",
  ]);
}
