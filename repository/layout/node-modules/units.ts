// The upkeep of a project's layout folder. It has one user at a time, so all that this one does not need can go.
import { existsSync, readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { ownedName } from "../../../concurrency/owned-files.js";
import { isBuildSite, siteOf } from "../build-site.js";
import { readUnitRecord } from "../unit-record.js";
import type { FolderEditor } from "./folder-editor.js";
import { MEMBERS_RECORD } from "./records.js";

export const FALLBACK_FOLDER = "node_modules";

/** The bundles in each unit that is whole: not what a killed install left, nor one that somebody emptied. */
export function takeStock(folder: string): Map<string, string[]> {
  const stock = new Map<string, string[]>();
  for (const name of readdirSync(folder)) {
    if (name.startsWith(".") || name === FALLBACK_FOLDER || isBuildSite(name)) continue;
    const members = readUnitRecord(join(folder, name));
    const isWhole = members?.every((member) => existsSync(join(folder, name, member.folder, "package.json")));
    if (members && isWhole) stock.set(name, idsOf(members));
  }
  return stock;
}

export function bundlesIn(folder: string, unit: string): string[] {
  return idsOf(readUnitRecord(join(folder, unit)) ?? []);
}

/** Removes all but these entries, their build sites and the record of the members. */
export function keepOnly(editor: FolderEditor, folder: string, names: readonly string[]): void {
  const kept = new Set([MEMBERS_RECORD, ...names, ...names.map((name) => siteOf(folder, name))]);
  for (const name of readdirSync(folder)) {
    if (kept.has(name)) continue;
    // A unit that has its name counts as whole, so it loses the name before any file.
    const doomed = join(folder, ownedName());
    renameSync(join(folder, name), doomed);
    editor.remove(doomed);
  }
}

function idsOf(members: readonly { id: string }[]): string[] {
  return members.map(({ id }) => id);
}
