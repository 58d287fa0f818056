// Takes a copy of a project back to how its install left it, so that one job sees nothing of another.
import { readdirSync, type Stats, utimesSync } from "node:fs";
import { join } from "node:path";
import { statsOf } from "../../local-paths.js";
import type { Leftovers } from "./leftovers.js";
import { pace, removeInTurns } from "./pace.js";

/** Each folder gets this time, in seconds, which any change to its entries replaces however coarse the clock is. */
const UNTOUCHED = 1_000_000_000;
const TOOL_CACHE = /^\.(?:cache|tmp|vite|vite-temp|vitest)$/;

/** The `node_modules` in a folder, and the folders that lead to them. */
export interface InstalledTree {
  readonly folders: readonly (readonly [name: string, tree: InstalledTree])[];
  /** Files and links. One that cannot be written can only be replaced, which changes the folder. */
  readonly files: readonly (readonly [name: string, stamp: string, isWritable: boolean])[];
}

/** Notes what is installed in a folder, and removes all else. */
export async function keepInstalled(folder: string, isInstalled = false): Promise<InstalledTree> {
  await pace();
  const folders: [string, InstalledTree][] = [];
  const files: [string, string, boolean][] = [];
  for (const name of readdirSync(folder)) {
    const path = join(folder, name);
    const stats = statsOf(path);
    const isKept = isInstalled || name === "node_modules";
    const tree = stats?.isDirectory() ? await keepInstalled(path, isKept) : undefined;
    if (tree && (isKept || tree.folders.length > 0)) folders.push([name, tree]);
    else if (stats && isKept) files.push([name, stampOf(stats), stats.isFile() && (stats.mode & 0o222) !== 0]);
    else await removeInTurns(path);
  }
  utimesSync(folder, UNTOUCHED, UNTOUCHED);
  return { folders, files };
}

/** Removes what has been added. False if something that was installed has been changed or removed. */
export async function returnToInstalled(
  folder: string,
  { folders, files }: InstalledTree,
  leftovers: Leftovers,
): Promise<boolean> {
  await pace();
  const stats = statsOf(folder);
  if (!stats?.isDirectory()) return false;
  const isTouched = stats.mtimeMs !== UNTOUCHED * 1000;
  if (changedFileIn(folder, files, isTouched) !== undefined) return false;
  if (isTouched) {
    const installed = new Set([...folders, ...files].map(([name]) => name));
    let hasSpared = false;
    for (const name of readdirSync(folder)) {
      if (!installed.has(name) && (await leftovers.clear(join(folder, name)))) hasSpared = true;
    }
    // What was spared must be looked at for the next job too.
    if (!hasSpared) utimesSync(folder, UNTOUCHED, UNTOUCHED);
  }
  for (const [name, tree] of folders) if (!(await returnToInstalled(join(folder, name), tree, leftovers))) return false;
  return true;
}

/** The first path among what is installed that a job has added or changed, but for tools' caches. */
export async function findChangeIn(
  folder: string,
  { folders, files }: InstalledTree,
  isInstalled = false,
): Promise<string | undefined> {
  await pace();
  const stats = statsOf(folder);
  if (!stats?.isDirectory()) return folder;
  const isTouched = stats.mtimeMs !== UNTOUCHED * 1000;
  const file = changedFileIn(folder, files, isTouched);
  if (file !== undefined) return file;
  if (isTouched && isInstalled) {
    const installed = new Set([...folders, ...files].map(([name]) => name));
    const added = readdirSync(folder).find((name) => !installed.has(name) && !TOOL_CACHE.test(name));
    if (added !== undefined) return join(folder, added);
  }
  for (const [name, tree] of folders) {
    const changed = await findChangeIn(join(folder, name), tree, isInstalled || name === "node_modules");
    if (changed !== undefined) return changed;
  }
  return undefined;
}

function changedFileIn(folder: string, files: InstalledTree["files"], isTouched: boolean): string | undefined {
  const changed = files.find(
    ([name, stamp, isWritable]) => (isTouched || isWritable) && stampOf(statsOf(join(folder, name))) !== stamp,
  );
  return changed && join(folder, changed[0]);
}

/** Changes when a file or link is written or replaced. */
export function stampOf(stats: Stats | undefined): string {
  return stats ? `${stats.ino} ${stats.size} ${stats.mode} ${stats.mtimeMs}` : "";
}
