// Makes the node_modules of a workspace, in either layout. Each step compares what is there with what should be, so
// the next install completes one that was cut short.
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, RookeryError } from "../../../bundle/errors.js";
import type { LayoutOptions } from "../layout.js";
import type { LayoutNode } from "../layout-node.js";
import { FolderEditor } from "./folder-editor.js";
import { installHoisted } from "./hoisted-layout.js";
import type { SplitPeer } from "./hoisted-plan.js";
import { HoistedRecord } from "./hoisted-record.js";
import { LAYOUT_FOLDER, unmarkInstalled } from "./installed.js";
import { installLinked } from "./linked-layout.js";
import type { Hoisting, LayoutKind } from "./options.js";
import { type ProjectGraph, projectGraph, withRequirers, type WorkspaceGraph } from "./project-graph.js";
import { HOISTED_RECORD } from "./records.js";
import { FALLBACK_FOLDER, intactUnitsIn, keepOnly } from "./units.js";

export type { WorkspaceGraph };

export interface InstallGraphOptions extends Omit<LayoutOptions, "onStaged"> {
  /** The root's folder. */
  readonly folder: string;
  readonly layout: LayoutKind;
  readonly hoist: Hoisting;
  /** The members to link by name in the root's node_modules, where the root does not use that name. */
  readonly atRoot: ReadonlyMap<string, LayoutNode>;
  /** Called for an optional bundle that is left out because its install script failed. */
  readonly onLeftOut?: ((id: string, failure: RookeryError) => void) | undefined;
  /** Called where the hoisted layout cannot keep a shared peer in one folder. */
  readonly onSplitPeer?: ((peer: SplitPeer) => void) | undefined;
}

export interface InstallChanges {
  /** Sorted identifiers of the bundles that came into the layout, and of those that left it. */
  readonly added: readonly string[];
  readonly removed: readonly string[];
  /** Whether any link, command or folder was made or removed. */
  readonly changed: boolean;
}

/** Lays a graph out, and returns the identifiers of its bundles. */
type Installer = (graph: ProjectGraph, options: LayoutOptions) => Promise<string[]>;

/** The caller must hold the project's file lock. */
export async function installGraph(graph: WorkspaceGraph, options: InstallGraphOptions): Promise<InstallChanges> {
  const { layout, hoist, onSplitPeer, signal } = options;
  try {
    signal?.throwIfAborted();
    const editor = new FolderEditor();
    const root = realpathSync(options.folder);
    const folder = join(root, "node_modules", LAYOUT_FOLDER);
    editor.ensureFolder(join(root, "node_modules"));
    editor.ensureFolder(folder);
    unmarkInstalled(root);
    const intactUnits = intactUnitsIn(folder);
    const before = new Set([...intactUnits.values(), new HoistedRecord(folder).bundles].flat());
    // The linked layout removes hoisted folders without updating their record, so it must drop that record.
    const records = layout === "hoisted" ? [HOISTED_RECORD] : [];
    keepOnly(editor, folder, [FALLBACK_FOLDER, ...intactUnits.keys(), ...records]);

    const install: Installer = (projects, given) =>
      layout === "hoisted"
        ? installHoisted(editor, projects, { ...given, onSplitPeer })
        : installLinked(editor, projects, { ...given, hoist, intactUnits });
    const after = new Set(await leavingOutFailures(install, graph, { ...options, folder: root }));
    return { added: onlyIn(after, before), removed: onlyIn(before, after), changed: editor.changed };
  } catch (error) {
    signal?.throwIfAborted();
    throw asFileFailure(error, `install into ${options.folder}`);
  }
}

/** Starts over without each optional bundle whose script fails. */
async function leavingOutFailures(
  install: Installer,
  graph: WorkspaceGraph,
  options: InstallGraphOptions,
): Promise<string[]> {
  const failed = new Set<string>();
  let leftOut = new Set<LayoutNode>();
  for (;;) {
    const projects = projectGraph(graph, options.folder, options.atRoot, leftOut);
    let building = "";
    try {
      return await install(projects, {
        ...options,
        onScriptsSkipped: failed.size === 0 ? options.onScriptsSkipped : undefined,
        onBuild: (id) => {
          building = id;
          options.onBuild?.(id);
        },
      });
    } catch (error) {
      if (!(error instanceof RookeryError) || error.code !== "INSTALL_SCRIPT_FAILED") throw error;
      leftOut = withRequirers(graph, failed.add(building));
      if ([graph.root, ...graph.members].some((project) => leftOut.has(project))) throw error;
      options.onLeftOut?.(building, error);
    }
  }
}

function onlyIn(these: ReadonlySet<string>, those: ReadonlySet<string>): string[] {
  return [...these].filter((id) => !those.has(id)).sort();
}
