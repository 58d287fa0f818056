import { readFileSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, codeOf, RookeryError } from "../../../bundle/errors.js";
import { decodeText, parseJson } from "../../../bundle/json.js";
import { saveProjectFile } from "../save-file.js";
import { checkLock, RESTORE_HINT } from "./check.js";
import { type Lock, LOCK_FILE } from "./lock.js";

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

const MARKER = /^([<|=>])\1{6,}(?: |$)/;

/** The text with plain line ends, however it was saved. Undefined if there is no such file. */
export function readText(path: string): string | undefined {
  try {
    return decodeText(readFileSync(path)).replace(/\r\n?/g, "\n");
  } catch (cause) {
    if (codeOf(cause) === "ENOENT") return undefined;
    throw asFileFailure(cause, `read ${path}`);
  }
}

/** The JSON in a file: none if it is missing, and both sides' if it has git's conflict markers. */
function readSides(path: string, hint: string): unknown[] {
  const text = readText(path);
  if (text === undefined) return [];
  try {
    // Merging by lines can leave a comma before a closing brace.
    return sidesOf(text).map((side) => parseJson(side, { path, code: "INVALID_LOCK", lenient: true }));
  } catch (cause) {
    throw cause instanceof RookeryError ? new RookeryError(cause.code, cause.message, { hint, cause }) : cause;
  }
}

/** A line of the other side, or of diff3's base, is left blank, so that an error names the line of the file. */
export function sidesOf(text: string): string[] {
  if (!/^<{7}/m.test(text)) return [text];
  return ["<", "="].map((side) => {
    let [section, width] = [">", 0];
    const keep = (line: string): string => {
      const marker = MARKER.exec(line)?.[0].trimEnd();
      if (marker && section === ">") width = marker.length;
      // A base that had conflicts of its own holds longer markers.
      if (marker?.length === width) section = marker.charAt(0);
      return !marker && (section === ">" || section === side) ? line : "";
    };
    return text.split("\n").map(keep).join("\n");
  });
}
