// A command that declares no outputs may do anything in its folder. It moves only where that gives what a run here would.
import { posix } from "node:path";
import { statsOf } from "../../local-paths.js";
import { type CommandRun, questionsIn } from "../command/command-run.js";
import { ProjectFiles } from "../command/project-files.js";
import { CannotMoveError } from "../queue/transport.js";
import type { CommandFiles } from "./command-files.js";
import type { CopyEntry } from "./tree.js";

const REASON = "it declares no outputs";

/** Refuses to leave behind what it may build on or remove: ignored files, those that it has made, and those that it names. */
export function checkFolderGoesAlong({ spec, scheduler, earlier }: CommandRun, sent: CommandFiles): void {
  if (spec.always) throw new CannotMoveError(`${REASON} and is never cached, so it may be meant to act here`);
  const files = ProjectFiles.of(scheduler.context);
  const own = new Set(questionsIn(earlier).flatMap((each) => (each.about === "traces" ? each.paths : [])));
  const isLeft = (path: string): boolean =>
    !sent.tree.has(posix.join(sent.base, path)) && (own.has(path) || files.ignored.has(path, spec.cwd));
  // In quotes a bare word counts as a path too, as in `rm -r dist`.
  const line = [spec.run]
    .flat()
    .join(" ")
    .replace(/[\w./-]+/g, '"$&"');
  const left = files.allBelow(spec.cwd).find(isLeft) ?? sent.missedIn(line);
  if (left !== undefined) throw new CannotMoveError(`${REASON}, and may use or remove ${left}, which is no input`);
}

/** Refuses what would replace content that the worker has not seen. */
export function checkNothingIsLost({ scheduler }: CommandRun, sent: CommandFiles, made: readonly CopyEntry[]): void {
  const files = ProjectFiles.of(scheduler.context);
  const seen = new Map(sent.tree.entries.map((entry) => [entry.path, entry]));
  for (const entry of made) {
    if (!statsOf(files.local(entry.path))) continue;
    const here = files.fileAt(entry.path)?.hash();
    const isKnown = [entry, seen.get(posix.join(sent.base, entry.path))].some(
      (each) => each && "hash" in each && each.hash === here,
    );
    if (!isKnown) throw new CannotMoveError(`${REASON}, and writes ${entry.path}, which is here and is no input`);
  }
}
