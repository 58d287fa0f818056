// Lists and prunes the units in a project's layout folder. Unlike the home's layout it serves one install at a time, so
// whatever that install does not need can be removed.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { ownedName } from "../../../concurrency/owned-files.js";
import { renamePath } from "../../../concurrency/portable-files.js";
import { isBuildFolder, readUnitRecord, realNameOf } from "../unit-folder.js";
import type { FolderEditor } from "./folder-editor.js";
import { MEMBERS_RECORD } from "./records.js";

/** Where Node finds the packages that a bundle imports without declaring them. */
export const FALLBACK_FOLDER = "node_modules";

/** The identifiers of the bundles in each unit. Leaves out what a killed install left, and units that were emptied. */
export function intactUnitsIn(folder: string): Map<string, string[]> {
  const intactUnits = new Map<string, string[]>();
  for (const name of readdirSync(folder)) {
    if (name.startsWith(".") || name === FALLBACK_FOLDER || isBuildFolder(name)) continue;
    const bundles = readUnitRecord(join(folder, name));
    const isIntact = bundles?.every((bundle) => existsSync(join(folder, name, bundle.folder, "package.json")));
    if (bundles && isIntact)
      intactUnits.set(
        name,
        bundles.map(({ id }) => id),
      );
  }
  return intactUnits;
}

/** Removes all but these entries, their build folders and the record of the members. */
export function keepOnly(editor: FolderEditor, folder: string, names: readonly string[]): void {
  const kept = new Set([MEMBERS_RECORD, ...names, ...names.map((name) => realNameOf(folder, name))]);
  for (const name of readdirSync(folder)) {
    if (kept.has(name)) continue;
    // A folder with a unit's name counts as complete, so it is renamed before any file is removed.
    const renamed = join(folder, ownedName());
    editor.beginChange();
    renamePath(join(folder, name), renamed);
    editor.remove(renamed);
  }
}
