import { randomUUID } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { join } from "node:path";
import { packToFile } from "../../bundle/archive/pack.js";
import { type ArchiveSummary, readArchive } from "../../bundle/archive/read.js";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { isBlocking, summarizeFindings } from "../../bundle/inspect/findings.js";
import { inspectArchive } from "../../bundle/inspect/inspect.js";
import type { Limits } from "../../bundle/limits.js";
import { checkPublishable } from "../../bundle/publishable.js";
import type { Tarball } from "../../storage/storage.js";

/** A tarball, given or packed from a folder, that passed the checks for publishing. */
export interface CheckedInput extends ArchiveSummary, Tarball {
  /** The folder or file that the user named. */
  readonly source: string;
  readonly warnings: readonly string[];
}

interface InputOptions {
  /** A temporary folder for the tarballs that are packed from folders. */
  readonly scratch: string;
  readonly limits: Limits;
  readonly force: boolean;
}

/** Inspects the bytes that will be sent. A given tarball is often somebody else's, so its findings only warn. */
export async function readInput(source: string, { scratch, limits, force }: InputOptions): Promise<CheckedInput> {
  const isTarball = isFile(source);
  const path = isTarball ? source : join(scratch, `${randomUUID()}.tgz`);
  const summary = isTarball
    ? await readArchive(createReadStream(path), { origin: source, limits })
    : await packToFile(source, path, { limits });
  const warnings = checkPublishable(summary.manifest);

  const { id, findings } = await inspectArchive(() => createReadStream(path), { origin: source, limits });
  const grave = findings.filter(isBlocking);
  if (grave.length > 0 && !isTarball && !force) {
    throw new RookeryError(
      "INVALID_BUNDLE",
      `${source} is not fit to publish: ${summarizeFindings(grave).join("; ")}`,
      {
        hint: 'Build first, and check "files" and .npmignore. To publish it as it is, add --force.',
      },
    );
  }
  warnings.push(...summarizeFindings(findings).map((line) => `${id}: ${line}`));
  return { ...summary, source, path, warnings };
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  }
}
