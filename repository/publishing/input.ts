import { randomUUID } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { join } from "node:path";
import { unbundledWarnings } from "../../bundle/archive/bundled.js";
import { type ArchiveSummary, readArchive } from "../../bundle/archive/read.js";
import { windowsFaultOf } from "../../bundle/archive/windows-names.js";
import { asFileFailure, quote, RookeryError } from "../../bundle/errors.js";
import { isBlocking, summarizeFindings } from "../../bundle/inspect/findings.js";
import { inspectArchive } from "../../bundle/inspect/inspect.js";
import type { JsonObject } from "../../bundle/json.js";
import { checkNotPrivate, checkPublishable } from "../../bundle/publishable.js";
import type { Tarball } from "../../storage/storage.js";
import type { FolderLifecycle } from "./lifecycle.js";
import { writePacked } from "./pack-to-file.js";
import { type FolderContext, packPublished } from "./published-folder.js";
import { publishConfigOf, withoutApplied } from "./settings.js";

/** A tarball, given or packed from a folder, that passed the checks for publishing. */
export interface CheckedInput extends ArchiveSummary, Tarball {
  /** The folder or file that the user named. */
  readonly source: string;
  /** Undefined for a tarball. */
  readonly lifecycle: FolderLifecycle | undefined;
  readonly publishConfig: JsonObject;
  readonly warnings: readonly string[];
}

interface InputOptions extends Pick<CheckedInput, "lifecycle">, FolderContext {
  /** A temporary folder for the tarballs that are packed from folders. */
  readonly scratch: string;
  readonly force: boolean;
  /** Whether it stays on this machine. */
  readonly isLocal: boolean;
}

/** Inspects the bytes that will be sent. A given tarball is often somebody else's, so its findings only warn. */
export async function readInput(
  source: string,
  { lifecycle, scratch, limits, workspace, force, isLocal }: InputOptions,
): Promise<CheckedInput> {
  const path = lifecycle ? join(scratch, `${randomUUID()}.tgz`) : source;
  await lifecycle?.beforePublishing();
  const reading = { origin: source, limits };
  const fromFolder = await lifecycle?.aroundPacking(async () => {
    const packed = await packPublished(source, { limits, workspace });
    // The manifest in `publishConfig.directory` is another, and must not undo this one's word.
    const own = lifecycle.readManifest();
    if (own) checkNotPrivate(own);
    return { ...packed, summary: await writePacked(packed, path, reading) };
  });
  const summary = fromFolder?.summary ?? (await readArchive(createReadStream(path), reading));
  // `postpack` may put back what `prepack` took out of the manifest, and npm obeys that.
  const restored = lifecycle?.readManifest();
  const written = { ...publishConfigOf(summary.manifest), ...(restored && publishConfigOf(restored)) };
  const publishConfig = withoutApplied(written, fromFolder?.applied ?? []);
  const warnings = [
    ...(fromFolder?.warnings ?? []),
    ...checkPublishable(summary.manifest, isLocal ? "anywhere" : "nowhere"),
    ...unbundledWarnings(summary),
    ...windowsWarnings(summary),
  ];

  const { id, findings } = await inspectArchive(() => createReadStream(path), reading);
  const grave = findings.filter(isBlocking);
  if (grave.length > 0 && lifecycle && !force) {
    throw new RookeryError(
      "INVALID_BUNDLE",
      `${source} is not fit to publish: ${summarizeFindings(grave).join("; ")}`,
      {
        hint: 'Build first, and check "files" and .npmignore. To publish it as it is, add --force.',
      },
    );
  }
  warnings.push(...summarizeFindings(findings).map((line) => `${id}: ${line}`));
  return { ...summary, source, path, lifecycle, publishConfig, warnings };
}

function windowsWarnings({ manifest, files }: ArchiveSummary): string[] {
  const [first, ...others] = files.flatMap(({ path }) => {
    const fault = windowsFaultOf(path);
    return fault === undefined ? [] : `${quote(path)}: ${fault}`;
  });
  if (first === undefined) return [];
  return [`${manifest.id.toString()} has ${first}${others.length > 0 ? `, and ${others.length} more such names` : ""}`];
}

export function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  }
}
