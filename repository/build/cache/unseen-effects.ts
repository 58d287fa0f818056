// A restore repeats only what the engine saw a task do. These are the signs that it did more.
import { isCommandKey } from "../command/identity.js";
import type { TaskStep } from "../engine/record.js";
import type { FinishedRun } from "../engine/round-context.js";

export function hasUnseenEffects({ code, record, steps }: FinishedRun): boolean {
  if (isCommandKey(code.key)) return false;
  // With nothing to show for its run, it is there for what it does to the world.
  const hasResult = !Array.isArray(record.result) || record.result[0] !== "undefined";
  if (!hasResult && !steps.some(({ kind }) => kind === "output" || kind === "start")) return true;
  return hasUndeclaredPath(steps);
}

/** Whether a tool was given a path, and nothing at or below it was then read, written or declared. */
function hasUndeclaredPath(steps: readonly TaskStep[]): boolean {
  const given = steps.flatMap((step) => (step.kind === "local-path" ? step.path : []));
  if (given.length === 0) return false;
  const known = new Set<string>();
  for (const step of steps) {
    if (step.kind === "local-path") continue;
    const path = "path" in step ? step.path : step.kind === "listing" && "folder" in step.query && step.query.folder;
    if (path !== false) for (const each of withFoldersAbove(path)) known.add(each);
  }
  return given.some((path) => !known.has(path));
}

function withFoldersAbove(path: string): string[] {
  const root = /^[^/]*:\//.exec(path)?.[0] ?? "";
  const names = path.slice(root.length).split("/");
  return [root || ".", ...names.map((_, index) => root + names.slice(0, index + 1).join("/"))];
}
