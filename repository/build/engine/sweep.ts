// Removing the outputs that no task makes any more.
import type { BuildFiles } from "../files/build-files.js";
import { startedIn, type Step } from "./record.js";
import type { RoundEnd } from "./round.js";
import type { RoundContext } from "./round-context.js";
import type { BuildState } from "./state.js";
import type { MadeFile } from "./state-format.js";

/** A round that did not finish may not have come to all of the target's tasks, so the earlier ones stay the target's. */
export function noteStarted({ targets }: BuildState, target: string, started: readonly string[], whole: boolean): void {
  const earlier = targets.get(target) ?? [];
  const ids = new Set(whole ? started : [...earlier, ...started]);
  if (ids.size !== earlier.length || earlier.some((id) => !ids.has(id))) targets.set(target, [...ids]);
}

/** Forgets the tasks that no target reaches, and removes the files that no other task holds. */
export function sweep({ state, workspace }: RoundContext): string[] {
  if (state.isSwept) return [];
  const live = reachedByRecords(state, [...state.targets.values()].flat());
  for (const id of state.records.keys()) if (!live.has(id)) state.records.delete(id);
  const removed = removeFiles(state, workspace, madeByNoneOf(state, live));
  state.noteSwept();
  return removed;
}

/**
 * A failed build keeps its outputs, except those that may be the cause: files that were used though no task has made
 * them in this round. A clean build would not have them, and left there they would fail every later build too.
 */
export function sweepSuspects(
  { state, workspace, ownership }: RoundContext,
  target: string,
  round: RoundEnd,
): string[] {
  const ofOthers = [...state.targets].flatMap(([name, started]) => (name === target ? [] : started));
  const live = reachedByRecords(state, ofOthers);
  for (const { id } of round.reached) live.add(id);
  const used = ({ path }: MadeFile): boolean => ownership.wasRead(path) || round.listedByFailed.has(path);
  const suspects = madeByNoneOf(state, live).filter((file) => !file.isSource && used(file));
  return removeFiles(state, workspace, suspects);
}

/** The paths of those that were there to remove. */
export function removeFiles({ made }: BuildState, workspace: BuildFiles, files: readonly MadeFile[]): string[] {
  const removed: string[] = [];
  for (const file of files) {
    if (!file.isSource && workspace.remove(file)) removed.push(file.path);
    made.delete(file.location);
  }
  return removed.sort();
}

/** Whether a task of the round would now read or list something else than it did. */
export async function isOutdated({ state, workspace }: RoundContext, { reached }: RoundEnd): Promise<boolean> {
  for (const { id } of reached) {
    const record = state.records.get(id);
    // What a failed task saw is not kept.
    if (record?.fingerprint === undefined) return true;
    for (const step of record.steps) {
      if (showsFiles(step) && (await workspace.changeOf(step)) !== undefined) return true;
    }
  }
  return false;
}

function showsFiles(step: Step): step is Extract<Step, { kind: "content" | "listing" | "entries" | "presence" }> {
  return step.kind === "content" || step.kind === "listing" || step.kind === "entries" || step.kind === "presence";
}

function reachedByRecords({ records }: BuildState, started: readonly string[]): Set<string> {
  const ids = new Set(started);
  for (const id of ids) for (const subtask of startedIn(records.get(id)?.steps ?? [])) ids.add(subtask);
  return ids;
}

function madeByNoneOf({ records, made }: BuildState, ids: ReadonlySet<string>): MadeFile[] {
  const held = new Set<string>();
  for (const id of ids)
    for (const step of records.get(id)?.steps ?? []) if (step.kind === "output") held.add(step.location);
  return [...made.values()].filter(({ location }) => !held.has(location));
}
