// Reads both versions of changed files, for the worker jobs of a diff.
import { text } from "node:stream/consumers";
import type { ArchiveOptions, Chunks } from "../../../../bundle/archive/walk.js";
import { type IndexedFile, readTexts } from "../archive.js";
import type { FileChange } from "./changes.js";
import { type DiffSides, sidesOf } from "./rows.js";

export interface ChangesRequest<Change = FileChange> {
  readonly archives: readonly [older: ArchiveOptions, newer: ArchiveOptions];
  readonly changes: readonly Change[];
}

/** A side on which a file is absent or binary has no lines. */
export async function readSides(
  request: ChangesRequest,
  newerTarball: Chunks,
  olderTarball: Chunks,
): Promise<(change: FileChange) => DiffSides> {
  const [older, newer] = await readBoth(request, [olderTarball, newerTarball], text);
  return ({ before, after }) => sidesOf(older.get(before?.path ?? "") ?? "", newer.get(after?.path ?? "") ?? "");
}

/** Reads the text files on both sides of the changes, and gives the results by path. */
export function readBoth<Result>(
  { archives, changes }: ChangesRequest,
  tarballs: readonly [older: Chunks, newer: Chunks],
  read: (text: AsyncIterable<string>) => Promise<Result>,
): Promise<[older: Map<string, Result>, newer: Map<string, Result>]> {
  const filesOf = (side: "before" | "after"): IndexedFile[] =>
    changes.flatMap(({ [side]: file }) => (file?.charset === undefined ? [] : file));
  return Promise.all([
    readTexts({ ...archives[0], files: filesOf("before") }, tarballs[0], read),
    readTexts({ ...archives[1], files: filesOf("after") }, tarballs[1], read),
  ]);
}
