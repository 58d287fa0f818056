import { lstatSync, readlinkSync, realpathSync, type Stats } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { codeOf } from "../../../bundle/errors.js";

/** The rest of `path`, if it is `folder` or lies in it. Both are absolute and normalized. */
export function pathBelow(folder: string, path: string): string | undefined {
  if (!path.startsWith(folder)) return undefined;
  if (path.length === folder.length || folder.endsWith(sep)) return path.slice(folder.length);
  return path[folder.length] === sep ? path.slice(folder.length + 1) : undefined;
}

/** Where the path leads through every link, even if nothing is there yet. */
export function realPathOf(path: string, linksLeft = 40): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    if (!isAbsence(error) || dirname(path) === path || linksLeft === 0) throw error;
  }
  const folder = realPathOf(dirname(path), linksLeft);
  const place = join(folder, basename(path));
  return statsOf(place)?.isSymbolicLink() ? realPathOf(resolve(folder, readlinkSync(place)), linksLeft - 1) : place;
}

/** Of a link itself, and undefined if nothing is there. */
export function statsOf(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

export function isAbsence(error: unknown): boolean {
  const code = codeOf(error);
  return code === "ENOENT" || code === "ENOTDIR";
}
