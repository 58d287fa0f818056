// Mark and sweep: removes the records and outputs of tasks that no target reaches any more.
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { BuildFiles } from "../files/build-files.js";
import type { FileInput } from "../files/records.js";
import { outputsIn, startedIn, type TaskStep } from "./record.js";
import type { RoundContext, RoundEnd } from "./round-context.js";
import type { BuildState } from "./state.js";
import type { MadeFile } from "./state-format.js";

/** Records a target's tasks. A failed round may not have started them all, so the earlier ones are then kept too. */
export function noteStarted(
  { targets }: BuildState,
  target: string,
  started: readonly string[],
  succeeded: boolean,
): void {
  const earlier = targets.get(target) ?? [];
  const ids = new Set(succeeded ? started : [...earlier, ...started]);
  if (ids.size !== earlier.length || earlier.some((id) => !ids.has(id))) targets.set(target, [...ids]);
}

/** Forgets the tasks that no target reaches, and removes the files that no remaining task outputs. */
export async function sweep({ state, files }: RoundContext): Promise<string[]> {
  if (state.isSwept) return [];
  const live = reachedByRecords(state, [...state.targets.values()].flat());
  for (const id of state.records.keys()) if (!live.has(id)) state.records.delete(id);
  const removed = await removeFiles(state, files, filesNotOwnedBy(state, live));
  state.noteSwept();
  return removed;
}

/** What `sweep` would remove and forget. */
export function staleFilesIn(state: BuildState): MadeFile[] {
  return filesNotOwnedBy(state, reachedByRecords(state, [...state.targets.values()].flat()));
}

/**
 * A failed build keeps its outputs, except stale ones that it read or listed, as they may have caused the failure. A
 * clean build would not have those files, and if they stayed they would fail every later build too.
 */
export function sweepAfterFailure({ state, files, ownership }: RoundContext, round: RoundEnd): Promise<string[]> {
  const called = new Set(round.targets.map(({ name }) => name));
  const ofOthers = [...state.targets].flatMap(([name, started]) => (called.has(name) ? [] : started));
  const live = reachedByRecords(state, ofOthers);
  for (const { id } of round.reached) live.add(id);
  const used = ({ path }: MadeFile): boolean => ownership.wasRead(path) || round.listedByFailed.has(path);
  const usedStale = filesNotOwnedBy(state, live).filter((file) => !file.isSource && used(file));
  return removeFiles(state, files, usedStale);
}

/** Removes and forgets the files. Returns the paths of those that existed. */
export async function removeFiles(
  { made }: BuildState,
  files: BuildFiles,
  stale: readonly MadeFile[],
): Promise<string[]> {
  const removed: string[] = [];
  for (const file of stale) {
    if (!file.isSource && (await files.remove(file))) removed.push(file.path);
    made.delete(file.location);
  }
  return removed.sort();
}

/** Whether a task of the round would now read or list something else than it did. */
export async function isOutdated({ state, files }: RoundContext, { reached }: RoundEnd): Promise<boolean> {
  for (const { id } of reached) {
    const record = state.records.get(id);
    // The inputs of a failed task are not recorded.
    if (record?.fingerprint === undefined) return true;
    for (const step of record.steps) {
      if (sawFiles(step) && (await files.changeOf(step)) !== undefined) return true;
    }
  }
  return false;
}

function sawFiles(step: TaskStep): step is FileInput {
  return ["content", "listing", "entries", "presence", "attributes"].includes(step.kind);
}

function reachedByRecords({ records }: BuildState, started: readonly string[]): Set<string> {
  return breadthFirst(started, (id) => startedIn(records.get(id)?.steps ?? []));
}

function filesNotOwnedBy({ records, made }: BuildState, ids: ReadonlySet<string>): MadeFile[] {
  const kept = new Set<string>();
  for (const id of ids) for (const { location } of outputsIn(records.get(id)?.steps ?? [])) kept.add(location);
  return [...made.values()].filter(({ location }) => !kept.has(location));
}
