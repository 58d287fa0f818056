// Finds what differs between two versions: their files, and the lines of each file.
import type { JobOutcome } from "../../work/page-workers.js";
import type { IndexedFile } from "../archive.js";
import { HEAD_BYTES } from "../file-type.js";
import type { VersionFiles } from "../version-files.js";
import type { Comparison, FileDiff } from "./hunks.js";

export const CHANGE_KINDS = ["added", "removed", "changed", "mode changed"] as const;
/** How many bytes of changed files one page may read. */
const READ_BYTES = 6 * HEAD_BYTES;
const NO_BYTES = new Uint8Array();

export interface FileChange {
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

export function pair<Value>(
  older: ReadonlyMap<string, Value>,
  newer: ReadonlyMap<string, Value>,
): [key: string, before: Value | undefined, after: Value | undefined][] {
  return [...new Set([...older.keys(), ...newer.keys()])].sort().map((key) => [key, older.get(key), newer.get(key)]);
}

export function isHuge({ before, after }: FileChange): boolean {
  return Math.max(before?.size ?? 0, after?.size ?? 0) > HEAD_BYTES;
}

/** The diffs of as many of these files as one page may read, by path. */
export async function compare(
  [from, to]: readonly [VersionFiles, VersionFiles],
  changes: readonly FileChange[],
  budget: Omit<Comparison, "files">,
): Promise<JobOutcome<ReadonlyMap<string, FileDiff>>> {
  const paths = readablePaths(changes);
  if (paths.length === 0) return { value: new Map() };
  const [older, newer] = await Promise.all([from.heads(paths), to.heads(paths)]);
  if (older.note !== undefined) return older;
  if (newer.note !== undefined) return newer;
  const files = paths.map((path) => ({
    path,
    before: older.value.get(path) ?? NO_BYTES,
    after: newer.value.get(path) ?? NO_BYTES,
  }));
  return to.workers.run("diff", { files, ...budget }, { key: JSON.stringify([from.key, to.key, paths, budget]) });
}

function readablePaths(changes: readonly FileChange[]): string[] {
  const paths: string[] = [];
  let budget = READ_BYTES;
  for (const change of changes) {
    const bytes = (change.before?.size ?? 0) + (change.after?.size ?? 0);
    if (change.kind === "mode changed" || isHuge(change) || bytes > budget) continue;
    paths.push(change.path);
    budget -= bytes;
  }
  return paths;
}
