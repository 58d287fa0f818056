import type { ResolvedEdge, ResolvedNode } from "../model/node.js";
import type { Resolution } from "../model/resolution.js";

/** The graph in Graphviz's language. Public edges are solid, private ones dashed, and unmet peers red. */
export function formatDot({ nodes }: Resolution): string {
  // Nodes are numbered, so that outside text appears in labels alone.
  const numbers = new Map([...nodes.values()].map((node, at) => [node, at]));
  const nameOf = (node: ResolvedNode): string => `n${String(numbers.get(node))}`;

  const lines = ["rankdir=LR", "node [shape=box]"];
  for (const node of nodes.values()) lines.push(`${nameOf(node)} [label=${dotText(node.id.toString())}]`);
  for (const node of nodes.values()) {
    for (const edge of node.dependencies.values()) {
      lines.push(`${nameOf(node)} -> ${nameOf(edge.node)} [${attributesOf(edge, node)}]`);
    }
  }
  return ["digraph resolution {", ...lines.map((line) => `  ${line};`), "}"].join("\n");
}

function attributesOf({ dependency: { slot, spec, visibility }, node }: ResolvedEdge, from: ResolvedNode): string {
  const text = slot === node.id.packageName ? spec : `${slot} = ${spec}`;
  const style = `style=${visibility === "public" ? "solid" : "dashed"}`;
  if (!from.unmet.includes(slot)) return `label=${dotText(text)}, ${style}`;
  return `label=${dotText(`${text} (unmet peer)`)}, ${style}, color=red, fontcolor=red`;
}

/** Even in quotes, Graphviz acts on escapes such as `\N` and on entities such as `&lt;`. */
export function dotText(text: string): string {
  const oneLine = text.replace(/[\p{Cc}\u2028\u2029]+/gu, " ");
  return `"${oneLine.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;")}"`;
}
