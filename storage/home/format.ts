import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, codeOf, quote, RookeryError } from "../../bundle/errors.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { replaceFile } from "../../concurrency/replace-file.js";

/** Raise this, with a migration, when an older Rookery would misread what this one keeps in the home. */
const HOME_FORMAT = 1;
const VERSION_FILE = "format-version";

/** Refuses a home that a newer Rookery has written to, and records the current format in a new home. */
export function prepareHome(home: string): void {
  const path = join(home, VERSION_FILE);
  const written = readVersion(path);
  if (written) checkVersion(written, home, "home folder", "Upgrade Rookery, or set ROOKERY_HOME to another folder.");
  else writeVersion(home, path);
}

/** A local storage may lie outside the home, and be shared. If it has no version file, its format is 1. */
export function checkLocalFormat(root: string): void {
  const path = join(root, VERSION_FILE);
  const written = existsSync(path) && readVersion(path);
  if (written) checkVersion(written, root, "local storage", "Upgrade Rookery.");
}

function checkVersion(written: string, folder: string, kind: string, hint: string): void {
  if (!/^\d+$/.test(written)) {
    throw new RookeryError("DATA_UNUSABLE", `${join(folder, VERSION_FILE)} must hold a number, not ${quote(written)}`);
  }
  if (Number(written) > HOME_FORMAT) {
    const message = `The ${kind} ${folder} has format ${written}, and this Rookery reads up to format ${HOME_FORMAT}`;
    throw new RookeryError("NEWER_FORMAT", message, { hint });
  }
}

function readVersion(path: string): string | undefined {
  try {
    return readWholeFile(path).toString().trim();
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw asFileFailure(error, `read ${path}`);
  }
}

function writeVersion(home: string, path: string): void {
  try {
    mkdirSync(home, { recursive: true });
    replaceFile(path, `${HOME_FORMAT}\n`);
  } catch {
    // Resolving needs no home. A step that does need the home will report that it cannot be written.
  }
}
