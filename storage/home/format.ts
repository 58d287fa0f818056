import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, codeOf, quote, RookeryError } from "../../bundle/errors.js";
import { ownedName } from "./owner.js";

/** Raise this, with a migration, when an older Rookery would misread what this one keeps in the home. */
const HOME_FORMAT = 1;

/** Refuses a home that a newer Rookery has written to, and marks a new one with today's format. */
export function prepareHome(home: string): void {
  const path = join(home, "format-version");
  const written = readMark(path);
  if (!written) {
    writeMark(home, path);
  } else if (!/^\d+$/.test(written)) {
    throw new RookeryError("DATA_UNUSABLE", `${path} must hold a number, not ${quote(written)}`);
  } else if (Number(written) > HOME_FORMAT) {
    const message = `The home folder ${home} has format ${written}, and this Rookery reads up to format ${HOME_FORMAT}`;
    throw new RookeryError("NEWER_FORMAT", message, {
      hint: "Upgrade Rookery, or set ROOKERY_HOME to another folder.",
    });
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
    const draft = join(home, ownedName());
    writeFileSync(draft, `${HOME_FORMAT}\n`);
    renameSync(draft, path);
  } catch {
    // Resolving needs no home. Whatever does need one will say that it cannot be written.
  }
}
