// Paths of the local file system, which may not exist yet.
import { lstatSync, readlinkSync, realpathSync, type Stats } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { codeOf } from "../bundle/errors.js";

/** The rest of `path`, if it is `folder` or lies in it. Both are absolute and normalized. */
export function pathBelow(folder: string, path: string): string | undefined {
  if (!path.startsWith(folder)) return undefined;
  if (path.length === folder.length || folder.endsWith(sep)) return path.slice(folder.length);
  return path[folder.length] === sep ? path.slice(folder.length + 1) : undefined;
}

/** Like `realpath`, but also for a path that does not exist yet. */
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

/** Does not follow a link. Undefined if nothing is there. */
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

/** The permissions that the platform keeps. Windows knows only whether a file can be written. */
export function permissionsOf(mode: number): number {
  if (process.platform === "win32") return mode & 0o200 ? 0o666 : 0o444;
  return mode & 0o777;
}
