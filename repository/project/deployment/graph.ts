// The graph of a deployment: one member as the root, with copies in place of all links.
import { breadthFirst } from "../../../resolver/model/graph.js";
import { broughtInBy, type LayoutEdge, type LayoutNode, valueFor } from "../../layout/layout-node.js";
import type { WorkspaceGraph } from "../../layout/node-modules/install-graph.js";

export interface DeploymentGraph {
  readonly root: LayoutNode;
  /** All nodes but the root. */
  readonly bundles: readonly LayoutNode[];
  /** The folder to copy, by key, of each member or linked folder. The root is among them. */
  readonly sources: ReadonlyMap<string, string>;
}

/** What `start` needs of `graph`, to be laid out in `folder`. */
export function deploymentGraphOf(graph: WorkspaceGraph, start: LayoutNode, folder: string): DeploymentGraph {
  // An edge to a member may lead to a leaf that stands for the folder which the member is published from.
  const projects = new Map([graph.root, ...graph.members].map((node) => [node.key, node]));
  const targetOf = ({ node }: LayoutEdge): LayoutNode => projects.get(node.key) ?? node;
  const needed = breadthFirst([start], (node) => broughtInBy(node).map(targetOf));

  const sources = new Map<string, string>();
  const copies = new Map<LayoutNode, LayoutNode & { dependencies: Map<string, LayoutEdge> }>();
  for (const node of needed) {
    const { key, lentFrom } = node;
    const copy = { ...node, dependencies: new Map<string, LayoutEdge>() };
    if (lentFrom !== undefined) sources.set(key, lentFrom);
    if (node === start) copies.set(node, { ...copy, lentFrom: folder });
    else if (lentFrom === undefined) copies.set(node, copy);
    else copies.set(node, { ...copy, lentFrom: undefined, locator: { type: "file", path: lentFrom } });
  }
  for (const [node, { dependencies }] of copies) {
    for (const [slot, edge] of node.dependencies) {
      const copy = copies.get(targetOf(edge));
      if (copy) dependencies.set(slot, { ...edge, node: copy });
    }
  }
  const root = valueFor(copies, start);
  return { root, bundles: [...copies.values()].filter((node) => node !== root), sources };
}
