import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { type LayoutEdge, type LayoutNode, valueFor } from "../layout-node.js";
import { LAYOUT_FOLDER } from "./installed.js";

/** The root and each member have their absolute folder as `lentFrom`. Any other node with `lentFrom` is a leaf. */
export interface WorkspaceGraph {
  readonly root: LayoutNode;
  /** Without the root. */
  readonly members: readonly LayoutNode[];
}

/** The root or a member. Its paths are real paths. */
export interface Project {
  readonly node: LayoutNode;
  readonly folder: string;
  /** The project's node_modules. */
  readonly modules: string;
  readonly isRoot: boolean;
}

export interface ProjectGraph {
  readonly root: Project;
  readonly members: readonly Project[];
  /** The members to link by name in the root's node_modules, where the root does not use that name. */
  readonly atRoot: ReadonlyMap<string, LayoutNode>;
  readonly layoutFolder: string;
}

/**
 * A copy of the graph as a project lays it out, without the nodes in `leftOut`. The path of a linked folder is made
 * relative to the layout's folder, so that the project can be moved.
 */
export function projectGraph(
  { root, members }: WorkspaceGraph,
  rootFolder: string,
  atRoot: ReadonlyMap<string, LayoutNode>,
  leftOut: ReadonlySet<LayoutNode>,
): ProjectGraph {
  const layoutFolder = join(rootFolder, "node_modules", LAYOUT_FOLDER);
  const folders = new Map<LayoutNode, string>([[root, rootFolder]]);
  for (const member of members) folders.set(member, realpathSync(resolve(rootFolder, member.lentFrom ?? "")));
  const projectFolders = new Set(folders.values());
  const edgesOf = (node: LayoutNode): [string, LayoutEdge][] =>
    node.lentFrom === undefined || folders.has(node)
      ? [...node.dependencies].filter(([, edge]) => !leftOut.has(edge.node))
      : [];

  const copies = new Map<LayoutNode, LayoutNode & { dependencies: Map<string, LayoutEdge> }>();
  for (const node of breadthFirst(folders.keys(), (from) => edgesOf(from).map(([, edge]) => edge.node))) {
    const { key, id, locator, patch, integrity } = node;
    const linked = folders.get(node) ?? (node.lentFrom && realFolder(resolve(rootFolder, node.lentFrom)));
    if (linked) checkOutsideModules(linked, projectFolders);
    const lentFrom = linked && relative(layoutFolder, linked);
    copies.set(node, { key, id, locator, patch, integrity, lentFrom, dependencies: new Map() });
  }
  for (const [node, copy] of copies) {
    for (const [slot, edge] of edgesOf(node)) {
      copy.dependencies.set(slot, { ...edge, node: valueFor(copies, edge.node) });
    }
  }

  const projectOf = (node: LayoutNode): Project => {
    const folder = valueFor(folders, node);
    return { node: valueFor(copies, node), folder, modules: join(folder, "node_modules"), isRoot: node === root };
  };
  return {
    root: projectOf(root),
    members: members.map(projectOf),
    atRoot: new Map(Array.from(atRoot, ([name, node]) => [name, valueFor(copies, node)])),
    layoutFolder,
  };
}

/** The real path of a folder that need not exist yet. */
function realFolder(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  return dirname(path) === path ? path : join(realFolder(dirname(path)), basename(path));
}

function checkOutsideModules(linked: string, projectFolders: ReadonlySet<string>): void {
  for (let folder = linked; folder !== dirname(folder); folder = dirname(folder)) {
    if (basename(folder) !== "node_modules" || !projectFolders.has(dirname(folder))) continue;
    throw new RookeryError("INVALID_MANIFEST", `The linked folder ${linked} is inside node_modules`, {
      hint: "An install replaces what is there, so move the folder out.",
    });
  }
}
