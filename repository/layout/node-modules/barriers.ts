// The fallback has one version of each name for all bundles. A bundle whose optional peer rules that version out gets a
// barrier among its own links: a package with no files, at which Node's search ends as if nothing were installed.
import { writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import type { LayoutNode } from "../layout-node.js";
import { BARRIER_MANIFEST, isBarrier } from "../package-folder.js";
import { isInRange, type StrayImports } from "../stray-imports.js";
import { type FolderEditor, isLink } from "./folder-editor.js";
import { BARRIERS_RECORD, readRecord, writeRecord } from "./records.js";

interface BarrierOptions {
  readonly layoutFolder: string;
  /** The real folder of each node. */
  readonly folders: ReadonlyMap<LayoutNode, string>;
  readonly fallback: ReadonlyMap<string, LayoutNode>;
  readonly strayImports: StrayImports;
}

/** Makes the barriers that this fallback needs, and removes those of an earlier one. */
export function placeBarriers(editor: FolderEditor, options: BarrierOptions): void {
  const { layoutFolder } = options;
  const wanted = wantedBarriers(options);
  const before = readRecord(layoutFolder, BARRIERS_RECORD, (value) => value === true);
  for (const place of before.keys()) {
    if (!wanted.has(place) && isBarrier(join(layoutFolder, place))) editor.remove(join(layoutFolder, place));
  }
  // The record goes first, so that an install that is cut short leaves no barrier that the next does not know of.
  writeRecord(layoutFolder, BARRIERS_RECORD, new Map(Array.from(wanted, (place) => [place, true])));
  for (const place of wanted) {
    const path = join(layoutFolder, place);
    // A bundle also has links for the peers of its dependencies.
    if (isLink(path) || isBarrier(path)) continue;
    editor.ensureFolder(path);
    writeFileSync(join(path, "package.json"), BARRIER_MANIFEST);
  }
}

/** Paths from the layout's folder. */
function wantedBarriers({ layoutFolder, folders, fallback, strayImports }: BarrierOptions): Set<string> {
  const wanted = new Set<string>();
  for (const [node, folder] of folders) {
    if (node.lentFrom !== undefined) continue;
    for (const dependency of strayImports.unlinkedOf(node, folder)) {
      const version = fallback.get(dependency.slot)?.id.version;
      if (version === undefined || isInRange(version, dependency)) continue;
      const modules = folder.slice(0, -node.id.packageName.length);
      wanted.add(relative(layoutFolder, join(modules, dependency.slot)));
    }
  }
  return wanted;
}
