// Finds which files differ between two versions.
import type { IndexedFile } from "../archive.js";

export const CHANGE_KINDS = ["added", "removed", "changed", "moved", "mode changed"] as const;
/** For both versions of a file together, which a worker holds at once. */
const MAX_COMPARED_BYTES = 64 * 1024 * 1024;

export interface FileChange {
  /** The new path, or the old one of a removed file. */
  readonly path: string;
  readonly kind: (typeof CHANGE_KINDS)[number];
  readonly before: IndexedFile | undefined;
  readonly after: IndexedFile | undefined;
}

/** Sorted by path. */
export function changedFiles(older: readonly IndexedFile[], newer: readonly IndexedFile[]): FileChange[] {
  const byPath = (files: readonly IndexedFile[]): Map<string, IndexedFile> =>
    new Map(files.map((file) => [file.path, file]));
  return pair(byPath(older), byPath(newer)).flatMap(([path, before, after]) => {
    const kind = kindOf(before, after);
    return kind ? { path, kind, before, after } : [];
  });
}

function kindOf(before: IndexedFile | undefined, after: IndexedFile | undefined): FileChange["kind"] | undefined {
  if (!before) return "added";
  if (!after) return "removed";
  if (before.digest !== after.digest) return "changed";
  return before.executable === after.executable ? undefined : "mode changed";
}

/** Every key of either map, sorted, with its value in each. */
export function pair<Value>(
  older: ReadonlyMap<string, Value>,
  newer: ReadonlyMap<string, Value>,
): [key: string, before: Value | undefined, after: Value | undefined][] {
  return [...new Set([...older.keys(), ...newer.keys()])].sort().map((key) => [key, older.get(key), newer.get(key)]);
}

/** Joins each removed file with the added one that it became. `moves` has the old path by the new one. */
export function withMoves(changes: readonly FileChange[], moves: ReadonlyMap<string, string>): FileChange[] {
  const olds = new Map(changes.map(({ path, before }) => [path, before]));
  const sources = new Set(moves.values());
  return changes.flatMap((change): FileChange | [] => {
    const source = moves.get(change.path);
    if (source !== undefined) return { ...change, kind: "moved", before: olds.get(source) };
    return sources.has(change.path) ? [] : change;
  });
}

/** Reads both sides with one character for each byte, so that every change shows. */
export function byteByByte({ before, after, ...change }: FileChange): FileChange {
  const charset = "latin1";
  return { ...change, before: before && { ...before, charset }, after: after && { ...after, charset } };
}

export function hasSameContent({ before, after }: FileChange): boolean {
  return before?.digest === after?.digest;
}

export function isHuge(change: FileChange): boolean {
  return textBytesOf(change) > MAX_COMPARED_BYTES;
}

/** Whether there is text to compare. */
export function hasLines(change: FileChange): boolean {
  return !hasSameContent(change) && textBytesOf(change) > 0 && !isHuge(change);
}

export function comparedBytesOf(change: FileChange): number {
  return hasLines(change) ? textBytesOf(change) : 0;
}

function textBytesOf({ before, after }: FileChange): number {
  return [before, after].reduce((sum, file) => sum + (file?.charset === undefined ? 0 : file.size), 0);
}
