// The one path of `add`, `remove`, `update`, `unpack` and `rollback`:
//
//   take the file lock → read the lock → make the new one → fetch and lay out → check → note the old one → rename
//
// Only the rename changes the set. All before it adds to the home what no other lock is affected by.
import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import type { HeldLock } from "../../concurrency/file-lock.js";
import { TrackedReads } from "../../configuration/reads.js";
import { formatLock } from "../project/lock/file.js";
import { changeProjectFiles, saveProjectFiles } from "../project/save-file.js";
import type { SetContext } from "./context.js";
import { readLockText } from "./lock-text.js";
import { lockAdding, lockRemoving, lockUpdating, type SetBasis } from "./relock.js";
import { essenceOf, parseSetLock } from "./set-lock.js";
import { changeBetween, errorOf, type SetState, stateOf } from "./state.js";

export type SetRequest =
  | { readonly action: "add" | "remove"; readonly texts: readonly string[] }
  | { readonly action: "update"; readonly texts: readonly string[]; readonly latest: boolean }
  | { readonly action: "unpack"; readonly file: string | URL }
  | { readonly action: "rollback" };

export interface SetTransition {
  /** What was on disk, which another process may have changed. */
  readonly before: SetState;
  readonly after: SetState;
}

/** `known` is the caller's last state. `check` throws to keep the old set. */
export function changeSet(
  context: SetContext,
  known: SetState,
  request: SetRequest,
  check: (transition: SetTransition) => Promise<void>,
): Promise<SetTransition> {
  const { path, notes, project, options } = context;
  const attempt = async (held: HeldLock): Promise<SetTransition> => {
    const reads = new TrackedReads();
    const text = readLockText(path, reads);
    const lock = parseSetLock(text, path);
    const before = text === known.text ? known : await stateOf(context, text);
    const next = await nextText({ context, state: before, lock }, request);
    if (next === formatLock(lock) && before.isFinal) return { before, after: before };

    await project.contentStore.leases.hold([notes.name], options.signal);
    const after = await stateOf(context, next);
    refuseNewProblems({ before, after }, request);
    // An update that finds nothing must not use up the way back.
    const isSame = essenceOf(parseSetLock(next, path)) === essenceOf(lock) && request.action !== "rollback";
    if (isSame && changeBetween(before, after).updated.length === 0) return { before, after: before };
    if (next === formatLock(lock)) return { before, after };
    await check({ before, after });
    options.signal.throwIfAborted();
    const previous = text ?? formatLock(lock);
    notes.keepOnly([next, previous, notes.previousOf(previous) ?? previous]);
    notes.keepPrevious(next, previous);
    saveProjectFiles([{ path, content: Buffer.from(next) }], reads.all, held);
    return { before, after };
  };
  try {
    mkdirSync(dirname(path), { recursive: true });
  } catch (error) {
    throw asFileFailure(error, `write ${path}`);
  }
  return changeProjectFiles(dirname(path), attempt, { signal: options.signal, onWait: options.onWarning });
}

async function nextText(basis: SetBasis, request: SetRequest): Promise<string> {
  switch (request.action) {
    case "add":
      return formatLock(await lockAdding(basis, request.texts));
    case "update":
      return formatLock(await lockUpdating(basis, request.texts, request.latest));
    case "remove":
      return formatLock(lockRemoving(basis, request.texts));
    case "unpack":
      return formatLock(await (await import("./packing/unpack.js")).unpackSet(basis.context, request.file));
    case "rollback":
      return previousText(basis);
  }
}

function previousText({ context: { notes, path }, state: { text } }: SetBasis): string {
  const previous = text === undefined ? undefined : notes.previousOf(text);
  if (previous !== undefined) return previous;
  throw new RookeryError("NOT_FOUND", `There is no earlier set of ${path} to roll back to`, {
    hint: "Only a change that was made with this home can be rolled back. Undo any other in version control.",
  });
}

/** A plugin that was broken already does not stop a change. Nor does a misfit stop a return to what was there. */
function refuseNewProblems({ before, after }: SetTransition, { action }: SetRequest): void {
  for (const { name, version, problem } of after.plugins.values()) {
    const old = before.plugins.get(name);
    if (!problem || (old?.problem && old.version === version)) continue;
    if (action !== "rollback" || problem.kind === "unavailable") throw errorOf(problem);
  }
}
