// Reads and writes `rookery.lock`.
import { join } from "node:path";
import { asFileFailure, codeOf, messageOf, RookeryError } from "../../../bundle/errors.js";
import { decodeText, parseJson } from "../../../bundle/json.js";
import { checkSize, MiB, readWholeFile, type SizeLimit } from "../../../bundle/whole-file.js";
import type { TrackedReads } from "../../../configuration/reads.js";
import type { PendingWrite } from "../save-file.js";
import { checkLock } from "./check.js";
import { type Lock, LOCK_FILE } from "./lock.js";

const RESTORE_HINT = "Restore it from version control, or delete it and run `rookery install` to lock afresh.";
const LOCK_LIMIT: SizeLimit = { bytes: 64 * MiB, code: "INVALID_LOCK" };
/** Each costs the parsers far more memory than its byte. A real lock of the largest size has fewer. */
const MAX_SEPARATORS = 6_000_000;
const CONFLICT_MARKER = /^([<|=>])\1{6,}(?: |$)/;

/** The lock, if there is one. One with conflict markers is `LOCK_OUTDATED`: only `lockWorkspace` merges it. */
export function soleLock([lock, theirs]: readonly Lock[], folder: string): Lock | undefined {
  if (!theirs) return lock;
  throw new RookeryError("LOCK_OUTDATED", `${join(folder, LOCK_FILE)} has conflict markers`, {
    hint: "Run `rookery install`, which merges both sides.",
  });
}

/** The error of `--frozen`. */
export function lockOutdated(summary: string, drift: readonly string[]): RookeryError {
  return new RookeryError("LOCK_OUTDATED", `${summary}${drift.length > 0 ? ":" : ""}`, {
    lines: drift,
    hint: `Run \`rookery install\` without --frozen, and commit ${LOCK_FILE}.`,
  });
}

/** No lock, the lock, or the two sides of a conflict. */
export function readLockSides(folder: string, reads?: TrackedReads): Lock[] {
  const path = join(folder, LOCK_FILE);
  const text = withLockHint(RESTORE_HINT, () => readText(path, reads));
  if (text === undefined) return [];
  return withLockHint(RESTORE_HINT, () => checkedSidesOf(text, path));
}

/** The same for a lock that is in no file. `origin` is what errors call it. */
export function parseLockSides(bytes: Uint8Array, origin: string): Lock[] {
  checkSize(origin, bytes.length, LOCK_LIMIT);
  return checkedSidesOf(textOf(bytes, origin), origin);
}

function checkedSidesOf(text: string, path: string): Lock[] {
  return sidesOf(text).map((side) => checkLock(parseLockJson(side, path), path));
}

/** The change that saves the lock. None if the file has this text already. */
export function changeOfLock(folder: string, lock: Lock): PendingWrite[] {
  const [path, text] = [join(folder, LOCK_FILE), formatLock(lock)];
  checkSize(`The new ${path}`, Buffer.byteLength(text), LOCK_LIMIT);
  return hasText(path, text) ? [] : [{ path, content: Buffer.from(text) }];
}

function hasText(path: string, text: string): boolean {
  try {
    return readText(path) === text;
  } catch (error) {
    // An import replaces even a lock that is too large to read.
    if (codeOf(error) === "INVALID_LOCK") return false;
    throw error;
  }
}

/** JSON, with each list of platforms on one line. */
export function formatLock(lock: Lock): string {
  const platformLists = /^( +"(?:os|cpu|libc)": )\[\n([^\]{]*)\n +\]/gm;
  const onOneLine = (_: string, field: string, items: string): string =>
    `${field}[${items.trim().replace(/\n +/g, " ")}]`;
  return `${JSON.stringify(lock, undefined, 2).replace(platformLists, onOneLine)}\n`;
}

/** A file's text with LF line ends, whatever its encoding. Undefined if there is no such file. */
export function readText(path: string, reads?: TrackedReads): string | undefined {
  try {
    const bytes = readWholeFile(path, LOCK_LIMIT);
    reads?.noteRead(path, bytes);
    return textOf(bytes, path);
  } catch (cause) {
    if (codeOf(cause) !== "ENOENT") throw asFileFailure(cause, `read ${path}`);
    reads?.noteRead(path, undefined);
    return undefined;
  }
}

function textOf(bytes: Uint8Array, path: string): string {
  const text = decodeText(bytes);
  checkSeparators(text, path);
  return text.replace(/\r\n?/g, "\n");
}

function checkSeparators(text: string, path: string): void {
  if (text.length <= MAX_SEPARATORS) return;
  const separator = /\r\n?|[\n,[{]/g;
  for (let count = 1; separator.test(text); count++) {
    if (count <= MAX_SEPARATORS) continue;
    throw new RookeryError(
      "INVALID_LOCK",
      `${path} has more than ${MAX_SEPARATORS} lines, commas and opening brackets`,
    );
  }
}

/** Merging by lines can leave a comma before a closing brace, and Bun always writes one, so that is allowed. */
export function parseLockJson(text: string, path: string): unknown {
  return parseJson(text, { path, code: "INVALID_LOCK", lenient: true });
}

/** Adds `hint` to an `INVALID_LOCK` that `read` throws. */
export function withLockHint<Result>(hint: string, read: () => Result): Result {
  try {
    return read();
  } catch (cause) {
    if (codeOf(cause) !== "INVALID_LOCK") throw cause;
    throw new RookeryError("INVALID_LOCK", messageOf(cause), { hint, cause });
  }
}

/**
 * The text itself, or both sides if it has git's conflict markers. Lines of the other side and of diff3's base are
 * blanked and not dropped, so that an error's line number is right.
 */
export function sidesOf(text: string): string[] {
  if (!/^<{7}/m.test(text)) return [text];
  return ["<", "="].map((side) => {
    let [section, width] = [">", 0];
    const keep = (line: string): string => {
      const marker = CONFLICT_MARKER.exec(line)?.[0].trimEnd();
      if (marker && section === ">") width = marker.length;
      // A base that had conflicts of its own holds longer markers.
      if (marker?.length === width) section = marker.charAt(0);
      return !marker && (section === ">" || section === side) ? line : "";
    };
    return text.split("\n").map(keep).join("\n");
  });
}
