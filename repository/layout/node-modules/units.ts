// The upkeep of a project's layout folder. It has one user at a time, so all that this one does not need can go.
import { existsSync, readdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { ownedName } from "../../../storage/home/owner.js";
import { isBuildSite, siteOf } from "../build-site.js";
import { readUnitRecord } from "../unit-record.js";
import { remove } from "./links.js";

export const FALLBACK_FOLDER = "node_modules";

/** Removes what a killed install left and the units that somebody emptied. Returns the bundles in each of the rest. */
export function takeStock(folder: string): Map<string, string[]> {
  const stock = new Map<string, string[]>();
  for (const name of readdirSync(folder)) {
    if (name === FALLBACK_FOLDER || isBuildSite(name)) continue;
    const members = name.startsWith(".") ? undefined : readUnitRecord(join(folder, name));
    const isWhole = members?.every((member) => existsSync(join(folder, name, member.folder, "package.json")));
    if (members && isWhole) stock.set(name, idsOf(members));
    else discard(folder, name);
  }
  return stock;
}

export function bundlesIn(folder: string, unit: string): string[] {
  return idsOf(readUnitRecord(join(folder, unit)) ?? []);
}

export function keepOnly(folder: string, units: readonly string[]): void {
  const kept = new Set([FALLBACK_FOLDER, ...units, ...units.map((unit) => siteOf(folder, unit))]);
  for (const name of readdirSync(folder)) if (!kept.has(name)) discard(folder, name);
}

function idsOf(members: readonly { id: string }[]): string[] {
  return members.map(({ id }) => id);
}

/** A unit that has its name counts as whole, so it loses the name before any file. */
function discard(folder: string, name: string): void {
  const doomed = join(folder, ownedName());
  renameSync(join(folder, name), doomed);
  remove(doomed);
}
