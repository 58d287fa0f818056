// Saves the user's files without undoing what an editor, git or another command wrote to them meanwhile.
import { existsSync, mkdirSync, realpathSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { ANY_FILE } from "../../bundle/whole-file.js";
import { DRAFT_SUFFIX } from "../../bundle/working-files.js";
import { type HeldLock, LostLockError, type WaitOptions, withFileLock } from "../../concurrency/file-lock.js";
import { ownedName, ownedPathsIn } from "../../concurrency/owned-files.js";
import { removeFile, renamePath } from "../../concurrency/portable-files.js";
import { writeDraft } from "../../concurrency/replace-file.js";
import { bytesAt, type TrackedRead, TrackedReads } from "../../configuration/reads.js";
import { LOCK_FILE } from "./lock/lock.js";

const MAX_ATTEMPTS = 5;

export interface PendingWrite {
  readonly path: string;
  readonly content: Buffer;
  /** The bytes that were edited to give `content`. */
  readonly original?: Buffer;
}

class ChangedMeanwhileError extends RookeryError {
  constructor(path: string) {
    super("CONFLICT", `${path} keeps changing while this command works, so it is left as it is`, {
      hint: "Run the command again once nothing else writes there.",
    });
  }
}

/** Holds the project's file lock for `attempt`, and starts again if that loses the lock or finds its files changed. */
export async function changeProjectFiles<Result>(
  folder: string,
  attempt: (held: HeldLock) => Promise<Result> | Result,
  options: WaitOptions,
): Promise<Result> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await withFileLock(folder, attempt, options);
    } catch (error) {
      const isOvertaken = error instanceof ChangedMeanwhileError || error instanceof LostLockError;
      if (!isOvertaken || attempts === MAX_ATTEMPTS) throw error;
    }
  }
}

/**
 * Replaces each file atomically, in order, provided that all of `basis` is as it was read. A file keeps its mode, and a
 * symbolic link to it stays a link.
 *
 * A holder may be suspended between its last check and a rename. So each holder removes the drafts of earlier ones
 * before it checks: their rename then either fails, or has happened and is seen.
 */
export function saveProjectFiles(
  changes: readonly PendingWrite[],
  basis: readonly TrackedRead[],
  held: HeldLock,
): void {
  if (changes.length === 0) return;
  const files = changes.map((change) => {
    const real = writing(change, () => (existsSync(change.path) ? realpathSync(change.path) : change.path));
    return { ...change, real, draft: join(dirname(real), ownedName() + DRAFT_SUFFIX) };
  });
  held.confirm();
  for (const { real } of files) removeDraftsIn(dirname(real), [real]);
  try {
    for (const file of files) {
      const { real, draft, content } = file;
      writing(file, () => mkdirSync(dirname(real), { recursive: true }));
      writing(file, () =>
        writeDraft(draft, content, { mode: statSync(real, { throwIfNoEntry: false })?.mode, flush: true }),
      );
    }
    held.confirm();
    const changed = TrackedReads.firstChanged(basis);
    if (changed !== undefined) throw new ChangedMeanwhileError(changed);
    for (const file of files) {
      const { path, original, draft, real } = file;
      if (original && !bytesAt(path, ANY_FILE)?.equals(original)) throw new ChangedMeanwhileError(path);
      writing(file, () => renamePath(draft, real));
    }
  } finally {
    for (const { draft } of files) if (existsSync(draft)) removeFile(draft);
  }
}

/** Removes what earlier holders of the project's file lock left. Released versions name a draft after its `file`. */
export function removeDraftsIn(folder: string, files = [join(folder, "package.json"), join(folder, LOCK_FILE)]): void {
  try {
    const drafts = ownedPathsIn(folder).filter((path) => path.endsWith(DRAFT_SUFFIX));
    for (const draft of [...drafts, ...files.map((file) => file + DRAFT_SUFFIX).filter(existsSync)]) removeFile(draft);
  } catch (error) {
    throw asFileFailure(error, `remove the drafts in ${folder}`);
  }
}

function writing<Result>({ path }: PendingWrite, step: () => Result): Result {
  try {
    return step();
  } catch (error) {
    throw asFileFailure(error, `write ${path}`);
  }
}
