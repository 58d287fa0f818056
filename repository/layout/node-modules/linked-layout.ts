// The linked layout:
//
//   node_modules/express                   a link, for each bundle that the root sees
//   node_modules/.bin/                     their commands
//   node_modules/.rookery/                 the units, as in the home's layout
//   node_modules/.rookery/node_modules/    the fallback: a link for every other name, for what a bundle did not declare
//   packages/a/node_modules/               links and commands likewise, for what that member sees
import { join } from "node:path";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { seenBy } from "../../../resolver/model/node.js";
import { layOutAll, type LayoutOptions } from "../layout.js";
import { type LayoutNode, valueFor } from "../layout-node.js";
import { dependenciesOf } from "../layout-plan.js";
import type { SharedUnits } from "../shared/shared-units.js";
import type { StrayImports } from "../stray-imports.js";
import { placeBarriers } from "./barriers.js";
import { commandsOf, fillBinFolder } from "./bin-folder.js";
import type { FolderEditor } from "./folder-editor.js";
import { type InstalledEntries, replaceMembers } from "./former-members.js";
import type { Hoisting } from "./options.js";
import type { Project, ProjectGraph } from "./project-graph.js";
import { BARRIERS_RECORD, SHARED_RECORD } from "./records.js";
import { takeOver } from "./take-over.js";
import { FALLBACK_FOLDER, keepOnly } from "./units.js";

type NodesBySlot = ReadonlyMap<string, LayoutNode>;
type FolderOf = (node: LayoutNode) => string;

interface LinkedOptions extends Omit<LayoutOptions, "folder" | "onStaged"> {
  readonly hoist: Hoisting;
  readonly strayImports?: StrayImports | undefined;
  /** The bundles in each unit that is there already. */
  readonly intactUnits: ReadonlyMap<string, readonly string[]>;
  /** Given for the shared layout. It has no fallback, which no bundle in the home could see. */
  readonly shared?: SharedUnits | undefined;
}

/** Returns the identifiers of the installed bundles. */
export async function installLinked(
  editor: FolderEditor,
  graph: ProjectGraph,
  options: LinkedOptions,
): Promise<string[]> {
  const { root, members, layoutFolder: folder } = graph;
  const { shared, intactUnits, strayImports, signal } = options;
  const hoist = shared ? { ...options.hoist, bundles: [] } : options.hoist;
  const { top, fallback } = hoistedNames(graph, hoist);
  const linkFallback = (folderOf: FolderOf): void => {
    const path = join(folder, FALLBACK_FOLDER);
    if (hoist.bundles.length === 0) {
      editor.remove(path);
      return;
    }
    editor.ensureFolder(path);
    editor.prunePackages(path, (name) => fallback.has(name));
    editor.linkPackages(path, targetsOf(fallback, folderOf));
  };

  const roots = [root, ...members].flatMap(({ node }) => [node, ...dependenciesOf(node)]);
  const layOut = shared ? shared.layOut.bind(shared) : layOutAll;
  const layout = await layOut(roots, `the dependencies of ${root.folder}`, {
    ...options,
    folder,
    // Install scripts also import undeclared packages, so the fallback is linked before they run.
    onStaged: ({ folderOf, runsScripts }) => {
      editor.beginChange();
      if (runsScripts) linkFallback(folderOf);
    },
  });
  const folderOf: FolderOf = (node) => valueFor(layout.folders, node);
  linkFallback(folderOf);
  if (strayImports) placeBarriers(editor, { layoutFolder: folder, folders: layout.folders, fallback, strayImports });

  const views = new Map<LayoutNode, NodesBySlot>(members.map(({ node }) => [node, seenBy(node)])).set(root.node, top);
  const knownCommands = new Map<string, ReadonlyMap<string, string>>();
  const link = async (project: Project): Promise<void> => {
    const wanted = valueFor(views, project.node);
    takeOver(editor, project, { wanted });
    editor.linkPackages(project.modules, targetsOf(wanted, folderOf), shared?.holds);
    // A project's own dependencies come first in `wanted`, so their commands win.
    const providers = Array.from(wanted, ([name, node]) => ({
      // A command in the home is reached through the project's link, so that the project can be moved.
      folder: shared?.holds(folderOf(node)) ? join(project.modules, name) : folderOf(node),
      lentFrom: node.lentFrom,
    }));
    await fillBinFolder(editor, join(project.modules, ".bin"), commandsOf(providers, knownCommands));
  };
  const installedIn = ({ node }: Project): InstalledEntries => ({
    links: [...valueFor(views, node).keys()],
    folders: [],
  });
  await replaceMembers(editor, graph, installedIn, async () => {
    for (const project of [root, ...members]) {
      signal?.throwIfAborted();
      await link(project);
    }
  });
  keepOnly(editor, folder, [FALLBACK_FOLDER, BARRIERS_RECORD, SHARED_RECORD, ...layout.units.keys()]);
  for (const [node, path] of layout.folders) if (node.lentFrom === undefined) strayImports?.check(node, path);
  for (const project of [root, ...members]) strayImports?.check(project.node, project.folder);
  const inProject = [...layout.units].flatMap(([unit, ids]) => intactUnits.get(unit) ?? ids);
  return [...inProject, ...(shared?.finish(folder) ?? [])];
}

/** What goes in the root's node_modules, and in the fallback. For each name, the node nearest to a project wins. */
function hoistedNames(
  { root, members, atRoot }: ProjectGraph,
  hoist: Hoisting,
): { top: NodesBySlot; fallback: NodesBySlot } {
  const seen = seenBy(root.node);
  const nearest = new Map<string, LayoutNode>();
  const projects = [root, ...members].map(({ node }) => node);
  for (const { dependencies } of breadthFirst(projects, dependenciesOf)) {
    // What the root sees needs no fallback: Node finds it one folder further up.
    for (const [slot, { node }] of dependencies) if (!seen.has(slot) && !nearest.has(slot)) nearest.set(slot, node);
  }
  const matching = (patterns: readonly string[]): [string, LayoutNode][] =>
    [...nearest].filter(([slot]) => matchesName(patterns, slot));
  const top = new Map(seen);
  for (const [slot, node] of [...atRoot, ...matching(hoist.projects)]) if (!top.has(slot)) top.set(slot, node);
  return { top, fallback: new Map(matching(hoist.bundles)) };
}

function targetsOf(nodes: NodesBySlot, folderOf: FolderOf): Map<string, string> {
  return new Map(Array.from(nodes, ([name, node]) => [name, folderOf(node)]));
}
