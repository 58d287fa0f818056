// Makes a project's node_modules:
//
//   express                    a link, for each bundle that the root sees
//   .bin/                      their commands
//   .rookery/                  the loader's layout
//   .rookery/node_modules/     a link for every other name, where Node looks for what a bundle did not declare
//
// Each step compares what is there with what should be, so the next install completes one that was cut short.
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, RookeryError } from "../../../bundle/errors.js";
import { breadthFirst } from "../../../resolver/graph.js";
import { seenBy } from "../../../resolver/node.js";
import { commandFilesIn } from "../commands.js";
import { type Layout, layOutAll, type LayoutOptions } from "../layout.js";
import type { LayoutNode } from "../layout-node.js";
import { dependenciesOf } from "../layout-plan.js";
import { fillBinFolder } from "./bin-folder.js";
import { LAYOUT_FOLDER, unmarkInstalled } from "./installed.js";
import { ensureFolder, linkPackages, remove } from "./links.js";
import { lostWith, projectGraph } from "./project-graph.js";
import { bundlesIn, FALLBACK_FOLDER, keepOnly, takeStock } from "./units.js";

/** What other installers keep in node_modules, and would take for the truth about it. */
const OTHER_INSTALLERS = [
  ".package-lock.json",
  ".modules.yaml",
  ".pnpm",
  ".pnpm-workspace-state.json",
  ".pnpm-workspace-state-v1.json",
  ".yarn-integrity",
  ".yarn-state.yml",
  ".bun",
];

export interface InstallGraphOptions<Node extends LayoutNode = LayoutNode> extends Omit<
  LayoutOptions<Node>,
  "onStaged"
> {
  /** The project's folder, which holds node_modules. */
  readonly folder: string;
  /** Whether a bundle can import what it did not declare. By default it can. */
  readonly hoist?: boolean | undefined;
  /** Told of an optional bundle that is left out because its install script failed. */
  readonly onLeftOut?: ((id: string, failure: RookeryError) => void) | undefined;
}

/** Sorted identifiers of the bundles that came into the layout, and of those that left it. */
export interface InstallChanges {
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

type FolderOf = (node: LayoutNode) => string;

/** The caller must have the project's turn. */
export async function installGraph<Node extends LayoutNode>(
  root: Node,
  options: InstallGraphOptions<Node>,
): Promise<InstallChanges> {
  try {
    const project = realpathSync(options.folder);
    const modules = join(project, "node_modules");
    const folder = join(modules, LAYOUT_FOLDER);
    ensureFolder(modules);
    ensureFolder(folder);
    unmarkInstalled(project);
    const stock = takeStock(folder);

    const { top, layout } = await layOutProject(root, project, options);
    const folderOf: FolderOf = (node) => entryOf(layout.folders, node);
    linkFallback(folder, top, folderOf, options);
    for (const name of OTHER_INSTALLERS) remove(join(modules, name));
    linkPackages(modules, new Map(Array.from(seenBy(top), ([slot, node]) => [slot, folderOf(node)])));
    // The root's own dependencies come first in what it sees, and the last to claim a name has it.
    await fillBinFolder(join(modules, ".bin"), commandFilesIn([...seenBy(top).values()].reverse().map(folderOf)));
    keepOnly(folder, layout.units);

    const before = new Set([...stock.values()].flat());
    const after = new Set(layout.units.flatMap((unit) => stock.get(unit) ?? bundlesIn(folder, unit)));
    return { added: onlyIn(after, before), removed: onlyIn(before, after) };
  } catch (error) {
    throw asFileFailure(error, `install into ${options.folder}`);
  }
}

/** Starts over without each optional bundle whose script fails. `top` is the root of what was laid out. */
async function layOutProject<Node extends LayoutNode>(
  root: Node,
  project: string,
  options: InstallGraphOptions<Node>,
): Promise<{ top: LayoutNode; layout: Layout }> {
  const folder = join(project, "node_modules", LAYOUT_FOLDER);
  const failed = new Set<string>();
  for (;;) {
    const { root: top, originals } = projectGraph(root, project, lostWith(root, failed));
    let building = "";
    try {
      const layout = await layOutAll(dependenciesOf(top), `the dependencies of ${project}`, {
        ...options,
        folder,
        contentOf: (node) => options.contentOf(entryOf(originals, node)),
        onScriptsSkipped: failed.size === 0 ? options.onScriptsSkipped : undefined,
        // Scripts, too, import what they did not declare.
        onStaged: (folderOf) => {
          linkFallback(folder, top, folderOf, options);
        },
        onBuild: (id) => {
          building = id;
          options.onBuild?.(id);
        },
      });
      return { top, layout };
    } catch (error) {
      if (!(error instanceof RookeryError) || error.code !== "INSTALL_SCRIPT_FAILED") throw error;
      if (lostWith(root, failed.add(building)).has(root)) throw error;
      options.onLeftOut?.(building, error);
    }
  }
}

/** Of several nodes under one name, the nearest to the root has it. Node finds the root's own one folder further up. */
function linkFallback(
  folder: string,
  root: LayoutNode,
  folderOf: FolderOf,
  { hoist }: Pick<InstallGraphOptions, "hoist">,
): void {
  if (hoist === false) {
    remove(join(folder, FALLBACK_FOLDER));
    return;
  }
  const seen = seenBy(root);
  const targets = new Map<string, string>();
  for (const { dependencies } of breadthFirst([root], dependenciesOf)) {
    for (const [slot, { node }] of dependencies) {
      if (!seen.has(slot) && !targets.has(slot)) targets.set(slot, folderOf(node));
    }
  }
  linkPackages(join(folder, FALLBACK_FOLDER), targets);
}

function entryOf<Value>(map: ReadonlyMap<LayoutNode, Value>, node: LayoutNode): Value {
  const value = map.get(node);
  if (value === undefined) throw new Error(`${node.key} is not part of this install`);
  return value;
}

function onlyIn(these: ReadonlySet<string>, those: ReadonlySet<string>): string[] {
  return [...these].filter((id) => !those.has(id)).sort();
}
