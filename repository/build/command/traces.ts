import { digestOf } from "../digest.js";
import { type CommandRun, questionsIn } from "./command-run.js";
import { ProjectFiles } from "./project-files.js";

/**
 * Notes what a command without declared outputs writes in its folder, so that it runs again if any of that is removed.
 * Call the result after the run.
 */
export function watchTraces({ spec, scheduler, caller, earlier }: CommandRun): () => void {
  if (spec.outputs || spec.always || spec.persistent) return () => undefined;
  const files = ProjectFiles.of(scheduler.context);
  const survey = (): Map<string, string | undefined> =>
    new Map(files.allBelow(spec.cwd).map((path) => [path, files.fileAt(path)?.sizeAndTime]));
  const before = survey();
  const known = new Set(questionsIn(earlier).flatMap((each) => (each.about === "traces" ? each.paths : [])));
  return () => {
    const isOthers = (path: string): boolean =>
      files.isMade(path) || [...files.writers].some((each) => each.outputs.has(path));
    const paths = [...survey()]
      .filter(([path, stamp]) => (known.has(path) || stamp !== before.get(path)) && !isOthers(path))
      .map(([path]) => path);
    if (paths.length === 0) return;
    caller.record({ kind: "command", question: { about: "traces", paths, areLinks: false }, hash: digestOf([]) });
  };
}
