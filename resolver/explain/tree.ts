import { printable } from "../../bundle/errors.js";
import type { ResolvedNode } from "../model/node.js";
import type { Resolution } from "../model/resolution.js";

/** Indentation grows with depth, so a very deep tree would take quadratic space. */
const MAX_INDENT = 64;

/** The graph as an indented tree. A node's dependencies are shown once, where it is nearest to the root. */
export function formatTree({ root, nodes }: Resolution): string {
  const homes = new Map<ResolvedNode, ResolvedNode | undefined>([[root, undefined]]);
  for (const parent of nodes.values()) {
    for (const { node } of parent.dependencies.values()) if (!homes.has(node)) homes.set(node, parent);
  }

  const lines: string[] = [];
  const pending = [{ node: root, line: root.id.toString(), indent: "", expands: true }];
  for (let next; (next = pending.pop());) {
    const { node: parent, line, indent, expands } = next;
    lines.push(printable(line));
    const edges = expands ? [...parent.dependencies] : [];
    const children = edges.map(([slot, { node, dependency }], at) => {
      const isLast = at === edges.length - 1;
      const isHome = homes.get(node) === parent && homes.delete(node);
      const notes = [
        ...(parent.unmet.includes(slot) ? [`unmet peer, needs ${dependency.spec}`] : []),
        ...(!isHome && node.dependencies.size > 0 ? ["shown elsewhere"] : []),
      ];
      const label = `${slot === node.id.packageName ? "" : `${slot} = `}${node.id.toString()}`;
      return {
        node,
        line: `${indent}${isLast ? "└─" : "├─"} ${label}${notes.length > 0 ? ` (${notes.join("; ")})` : ""}`,
        indent: (indent + (isLast ? "   " : "│  ")).slice(-3 * MAX_INDENT),
        expands: isHome,
      };
    });
    for (const child of children.reverse()) pending.push(child);
  }
  return lines.join("\n");
}
