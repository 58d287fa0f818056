import { join } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { saveProjectFile } from "../save-file.js";
import { checkLock, RESTORE_HINT } from "./check.js";
import { type Lock, LOCK_FILE } from "./lock.js";
import { readSides, readText } from "./sides.js";

/** The lock, if there is one. One with conflict markers is `LOCK_OUTDATED`: only `lockWorkspace` merges it. */
export function soleLock([lock, theirs]: readonly Lock[], folder: string): Lock | undefined {
  if (!theirs) return lock;
  throw new RookeryError("LOCK_OUTDATED", `${join(folder, LOCK_FILE)} has conflict markers`, {
    hint: "Run `rookery install`, which merges both sides.",
  });
}

/** No lock, the lock, or the two sides of a conflict. */
export function readLockSides(folder: string): Lock[] {
  const path = join(folder, LOCK_FILE);
  return readSides(path, RESTORE_HINT).map((json) => checkLock(json, path));
}

/** Replaces the file in one step, unless it says the same already. The caller must have the project's turn. */
export function writeLock(folder: string, lock: Lock): void {
  const [path, text] = [join(folder, LOCK_FILE), formatLock(lock)];
  if (readText(path) !== text) saveProjectFile(path, text);
}

export function formatLock(lock: Lock): string {
  const platformLists = /^( +"(?:os|cpu|libc)": )\[\n([^\]{]*)\n +\]/gm;
  const onOneLine = (_: string, field: string, items: string): string =>
    `${field}[${items.trim().replace(/\n +/g, " ")}]`;
  return `${JSON.stringify(lock, undefined, 2).replace(platformLists, onOneLine)}\n`;
}
