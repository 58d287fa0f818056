import { realpathSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { breadthFirst } from "../../../resolver/graph.js";
import type { LayoutEdge, LayoutNode } from "../layout-node.js";
import { dependenciesOf } from "../layout-plan.js";
import { LAYOUT_FOLDER } from "./installed.js";

export interface ProjectGraph<Node> {
  readonly root: LayoutNode;
  /** The node that each was copied from. */
  readonly originals: ReadonlyMap<LayoutNode, Node>;
}

/**
 * A copy of the graph as a project lays it out, without the nodes that are left out. Linked folders are named from
 * the layout's folder, so that the project can be moved, and whoever depends on the root is linked to the project.
 */
export function projectGraph<Node extends LayoutNode>(
  root: Node,
  project: string,
  leftOut: ReadonlySet<LayoutNode>,
): ProjectGraph<Node> {
  const originals = new Map<LayoutNode, Node>();
  const copies = new Map<LayoutNode, LayoutNode & { dependencies: Map<string, LayoutEdge> }>();
  for (const node of breadthFirst<LayoutNode>([root], dependenciesOf)) {
    if (leftOut.has(node)) continue;
    const { key, id, storage, integrity } = node;
    const linked = node === root ? project : node.lentFrom;
    const lentFrom = linked === undefined ? undefined : fromLayout(project, linked);
    const copy = { key, id, storage, integrity, lentFrom, dependencies: new Map<string, LayoutEdge>() };
    copies.set(node, copy);
    originals.set(copy, node as Node);
  }
  const edgesOf = ({ dependencies }: LayoutNode): [string, LayoutEdge][] =>
    [...dependencies].flatMap(([slot, { node, dependency }]) => {
      const copy = copies.get(node);
      return copy ? [[slot, { node: copy, dependency }]] : [];
    });
  for (const [node, copy] of copies) if (copy.lentFrom === undefined) copy.dependencies = new Map(edgesOf(node));
  return { root: { ...root, dependencies: new Map(edgesOf(root)) }, originals };
}

/** The nodes of these bundles, and all that cannot do without one of them. */
export function lostWith(root: LayoutNode, ids: ReadonlySet<string>): Set<LayoutNode> {
  const nodes = [...breadthFirst([root], dependenciesOf)];
  const requirersOf = (lost: LayoutNode): LayoutNode[] =>
    nodes.filter(({ dependencies }) =>
      [...dependencies.values()].some(({ node, dependency }) => node === lost && dependency.need === "required"),
    );
  const failed = nodes.filter((node) => node !== root && ids.has(node.id.toString()));
  return breadthFirst(failed, requirersOf);
}

function fromLayout(project: string, linked: string): string {
  const modules = join(project, "node_modules");
  const folder = realpathSync(resolve(project, linked));
  if ((folder + sep).startsWith(modules + sep)) {
    throw new RookeryError("INVALID_MANIFEST", `The linked folder ${linked} is inside node_modules`, {
      hint: "An install replaces what is there, so move the folder out.",
    });
  }
  return relative(join(modules, LAYOUT_FOLDER), folder);
}
