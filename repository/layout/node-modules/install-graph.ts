// Makes the node_modules of a workspace, in any layout. Each step compares what is there with what should be, so
// the next install completes one that was cut short.
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";
import type { HeldLock } from "../../../concurrency/file-lock.js";
import type { LayoutOptions } from "../layout.js";
import type { LayoutNode } from "../layout-node.js";
import { leavingOutFailures, type LeavingOutOptions } from "../optional-bundles.js";
import { type SharedHome, SharedUnits } from "../shared/shared-units.js";
import { readUsedUnits } from "../shared/used-units.js";
import type { StrayImports } from "../stray-imports.js";
import { FolderEditor } from "./folder-editor.js";
import { installHoisted } from "./hoisted-layout.js";
import type { SplitPeer } from "./hoisted-plan.js";
import { HoistedRecord } from "./hoisted-record.js";
import { LAYOUT_FOLDER, unmarkInstalled } from "./installed.js";
import { installLinked } from "./linked-layout.js";
import type { Hoisting, LayoutKind } from "./options.js";
import { projectGraph, type WorkspaceGraph } from "./project-graph.js";
import { BARRIERS_RECORD, HOISTED_RECORD, SHARED_RECORD } from "./records.js";
import { FALLBACK_FOLDER, intactUnitsIn, keepOnly } from "./units.js";

export type { WorkspaceGraph };

export interface InstallGraphOptions extends Omit<LeavingOutOptions, "onStaged"> {
  /** The root's folder. */
  readonly folder: string;
  /** The project's file lock, which is confirmed before each change. */
  readonly held?: HeldLock | undefined;
  readonly layout: LayoutKind;
  /** Where the shared layout puts its units. */
  readonly home?: SharedHome | undefined;
  readonly hoist: Hoisting;
  readonly strayImports?: StrayImports | undefined;
  /** The members to link by name in the root's node_modules, where the root does not use that name. */
  readonly atRoot: ReadonlyMap<string, LayoutNode>;
  /** Called where the hoisted layout cannot keep a shared peer in one folder. */
  readonly onSplitPeer?: ((peer: SplitPeer) => void) | undefined;
  /** Called with the key and the folder of each copy of a node, once the hoisted layout is complete. */
  readonly onPlaced?: ((key: string, folder: string) => void) | undefined;
}

export interface InstallChanges {
  /** Sorted identifiers of the bundles that came into the layout, and of those that left it. */
  readonly added: readonly string[];
  readonly removed: readonly string[];
  /** Whether any link, command or folder was made or removed. */
  readonly changed: boolean;
}

/** The caller must hold the project's file lock. */
export async function installGraph(graph: WorkspaceGraph, options: InstallGraphOptions): Promise<InstallChanges> {
  const { layout, home, hoist, onSplitPeer, onPlaced, strayImports, signal } = options;
  try {
    signal?.throwIfAborted();
    const editor = new FolderEditor(options.held);
    const root = realpathSync(options.folder);
    const folder = join(root, "node_modules", LAYOUT_FOLDER);
    editor.ensureFolder(join(root, "node_modules"));
    editor.ensureFolder(folder);
    unmarkInstalled(root);
    const intactUnits = intactUnitsIn(folder);
    const inHome = readUsedUnits(folder)?.units ?? {};
    const shared = layout === "shared" && home ? new SharedUnits(home, inHome) : undefined;
    const before = new Set(
      [...intactUnits.values(), ...Object.values(inHome), new HoistedRecord(folder).bundles].flat(),
    );
    // The linked layout removes hoisted folders without updating their record, so it must drop that record.
    const records = layout === "hoisted" ? [HOISTED_RECORD] : [BARRIERS_RECORD, ...(shared ? [SHARED_RECORD] : [])];
    keepOnly(editor, folder, [FALLBACK_FOLDER, ...intactUnits.keys(), ...records]);

    const install = (leftOut: ReadonlySet<LayoutNode>, given: LayoutOptions): Promise<string[]> => {
      const projects = projectGraph(graph, root, options.atRoot, leftOut);
      return layout === "hoisted"
        ? installHoisted(editor, projects, { ...given, onSplitPeer, onPlaced, strayImports })
        : installLinked(editor, projects, { ...given, hoist, intactUnits, strayImports, shared });
    };
    const roots = [graph.root, ...graph.members];
    const after = new Set(await leavingOutFailures(roots, { ...options, forgivesScripts: true }, install));
    return { added: onlyIn(after, before), removed: onlyIn(before, after), changed: editor.changed };
  } catch (error) {
    signal?.throwIfAborted();
    throw asFileFailure(error, `install into ${options.folder}`);
  }
}

function onlyIn(these: ReadonlySet<string>, those: ReadonlySet<string>): string[] {
  return [...these].filter((id) => !those.has(id)).sort();
}
