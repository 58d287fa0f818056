// Install scripts record absolute paths, so a folder in which they ran cannot be renamed into place. It is made at a
// site of its own beside the units, and stays there. What appears at once, when the scripts have succeeded, is a link:
//
//   esbuild@0.25.0-HASH -> esbuild@0.25.0-HASH.build-RANDOM
import { randomBytes } from "node:crypto";
import { existsSync, lstatSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { codeOf } from "../../bundle/errors.js";

export function newBuildSite(unit: string): string {
  return `${unit}.build-${randomBytes(6).toString("hex")}`;
}

export function isBuildSite(name: string): boolean {
  return /\.build-[0-9a-f]{12}$/.test(name);
}

/** The name of the folder that holds a unit's files: its build site, or else its own. */
export function siteOf(layoutFolder: string, unit: string): string {
  const path = join(layoutFolder, unit);
  return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? basename(readlinkSync(path)) : unit;
}

/** Makes a finished site the unit. If another process was faster, its site stays the unit. */
export function adoptBuildSite(layoutFolder: string, unit: string, site: string): void {
  const path = join(layoutFolder, unit);
  const earlier = siteOf(layoutFolder, unit);
  if (earlier !== unit && !existsSync(join(layoutFolder, earlier))) rmSync(path, { force: true });
  try {
    symlinkSync(process.platform === "win32" ? join(layoutFolder, site) : site, path, "junction");
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
}
