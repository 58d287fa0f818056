import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, codeOf, quote, RookeryError } from "../../bundle/errors.js";
import { replaceFile } from "../../concurrency/replace-file.js";

/** Raise this, with a migration, when an older Rookery would misread what this one keeps in the home. */
const HOME_FORMAT = 1;
const MARK_FILE = "format-version";

/** Refuses a home that a newer Rookery has written to, and marks a new one with today's format. */
export function prepareHome(home: string): void {
  const path = join(home, MARK_FILE);
  const written = readMark(path);
  if (written) checkMark(written, home, "home folder", "Upgrade Rookery, or set ROOKERY_HOME to another folder.");
  else writeMark(home, path);
}

/** A local storage may lie outside the home, and be shared. One with no mark of its own has the first format. */
export function checkLocalFormat(root: string): void {
  const path = join(root, MARK_FILE);
  const written = existsSync(path) && readMark(path);
  if (written) checkMark(written, root, "local storage", "Upgrade Rookery.");
}

function checkMark(written: string, folder: string, kind: string, hint: string): void {
  if (!/^\d+$/.test(written)) {
    throw new RookeryError("DATA_UNUSABLE", `${join(folder, MARK_FILE)} must hold a number, not ${quote(written)}`);
  }
  if (Number(written) > HOME_FORMAT) {
    const message = `The ${kind} ${folder} has format ${written}, and this Rookery reads up to format ${HOME_FORMAT}`;
    throw new RookeryError("NEWER_FORMAT", message, { hint });
  }
}

function readMark(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8").trim();
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw asFileFailure(error, `read ${path}`);
  }
}

function writeMark(home: string, path: string): void {
  try {
    mkdirSync(home, { recursive: true });
    replaceFile(path, `${HOME_FORMAT}\n`);
  } catch {
    // Resolving needs no home. Whatever does need one will say that it cannot be written.
  }
}
