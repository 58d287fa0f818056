import type { JobOutcome } from "../../work/page-workers.js";
import { HEAD_BYTES } from "../bytes.js";
import type { VersionFiles } from "../version-files.js";
import type { FileChange } from "./changes.js";
import type { Comparison, FileDiff } from "./hunks.js";

/** How much is read of the changed files for one page. */
const READ_BYTES = 6 * HEAD_BYTES;
const NO_BYTES = new Uint8Array();

export function isHuge({ before, after }: FileChange): boolean {
  return Math.max(before?.size ?? 0, after?.size ?? 0) > HEAD_BYTES;
}

/** The diffs of as many of these files as one page may read, by path. */
export async function compare(
  [from, to]: readonly [VersionFiles, VersionFiles],
  changes: readonly FileChange[],
  room: Omit<Comparison, "files">,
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
  return to.workers.run("diff", { files, ...room }, { key: JSON.stringify([from.key, to.key, paths, room]) });
}

function readablePaths(changes: readonly FileChange[]): string[] {
  const paths: string[] = [];
  let room = READ_BYTES;
  for (const change of changes) {
    const bytes = (change.before?.size ?? 0) + (change.after?.size ?? 0);
    if (change.kind === "mode changed" || isHuge(change) || bytes > room) continue;
    paths.push(change.path);
    room -= bytes;
  }
  return paths;
}
