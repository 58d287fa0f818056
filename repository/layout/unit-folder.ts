// A unit on disk. Its folder holds a record of its bundles, so that it can be checked with no resolution at hand.
//
// Install scripts record absolute paths, so a folder in which they ran cannot be renamed into place. Such a unit is
// made in a build folder beside the others, and stays there. When the scripts succeed, its name appears as a link:
//
//   esbuild@0.25.0-HASH -> esbuild@0.25.0-HASH.build-RANDOM
import { randomBytes } from "node:crypto";
import { existsSync, lstatSync, mkdirSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { codeOf } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeFile, removeTree, renamePath } from "../../concurrency/portable-files.js";
import { isReadOnlyError } from "../../storage/home/leases.js";

export interface UnitBundle {
  readonly id: string;
  readonly integrity: string;
  /** The package's folder, relative to the unit's. */
  readonly folder: string;
  /** Scripts may have written to it, so its files need not be the tarball's. */
  readonly built?: true | undefined;
}

const RECORD = "contents.json";
const CHECKED = "last-repair";

export function writeUnitRecord(unitFolder: string, bundles: readonly UnitBundle[]): void {
  mkdirSync(unitFolder, { recursive: true });
  writeFileSync(join(unitFolder, RECORD), JSON.stringify(bundles));
}

/** Undefined if the record is missing or damaged. */
export function readUnitRecord(unitFolder: string): UnitBundle[] | undefined {
  try {
    const bundles: unknown = JSON.parse(readWholeFile(join(unitFolder, RECORD)).toString());
    return Array.isArray(bundles) && bundles.every(isUnitBundle) ? bundles : undefined;
  } catch {
    return undefined;
  }
}

function isUnitBundle(bundle: unknown): bundle is UnitBundle {
  return isJsonObject(bundle) && [bundle.id, bundle.integrity, bundle.folder].every((each) => typeof each === "string");
}

/** Whether the unit was made or checked after this repair of the store. */
export function isChecked(unitFolder: string, lastRepair: string): boolean {
  try {
    return readWholeFile(join(unitFolder, CHECKED)).toString() === lastRepair;
  } catch {
    return false;
  }
}

export function markChecked(unitFolder: string, lastRepair: string): void {
  try {
    writeFileSync(join(unitFolder, CHECKED), lastRepair);
  } catch (error) {
    if (!isReadOnlyError(error)) throw error;
  }
}

export function newBuildFolderName(unit: string): string {
  return `${unit}.build-${randomBytes(6).toString("hex")}`;
}

export function isBuildFolder(name: string): boolean {
  return /\.build-[0-9a-f]{12}$/.test(name);
}

/** The name of the folder that holds a unit's files: its build folder, if it has one. */
export function realNameOf(layoutFolder: string, unit: string): string {
  const path = join(layoutFolder, unit);
  return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? basename(readlinkSync(path)) : unit;
}

/** Links a unit's name to its finished build folder. If another process was faster, that link stays. */
export function linkBuildFolder(layoutFolder: string, unit: string, buildFolder: string): void {
  const path = join(layoutFolder, unit);
  const earlier = realNameOf(layoutFolder, unit);
  if (earlier !== unit && !existsSync(join(layoutFolder, earlier))) removeFile(path);
  try {
    symlinkSync(process.platform === "win32" ? join(layoutFolder, buildFolder) : buildFolder, path, "junction");
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
}

/** Renames first, so that no other process finds the folder half removed. */
export function removeAtomically(parent: string, name: string): void {
  const renamed = join(parent, ownedName());
  try {
    renamePath(join(parent, name), renamed);
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
  }
  removeTree(renamed);
}
