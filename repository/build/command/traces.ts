import { digestOf } from "../../../storage/build-cache/digest.js";
import { type CommandRun, firstOf, questionsIn } from "./command-run.js";
import { ProjectFiles } from "./project-files.js";

/**
 * Notes what a command without declared outputs writes in its folder, so that it runs again if any of that is removed.
 * Call the result after the run.
 */
export function watchTraces({ spec, scheduler, node, caller, earlier }: CommandRun): () => void {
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
    // An incremental tool writes nothing where its files are there already, and those are most often ignored.
    const mayBeOwn = (path: string): boolean => files.ignored.has(path, spec.cwd) && !isOthers(path);
    if (paths.length > 0 || [...before.keys()].some(mayBeOwn)) caller.isWithheld = true;
    if (paths.length === 0) return;
    if (spec.mayMakeNothing) {
      const finding = `${node.label} declares no outputs, so nothing can be restored`;
      scheduler.context.reporter.warn(`${finding}; list what it writes, such as ${firstOf(paths)}`);
    }
    caller.record({ kind: "command", question: { about: "traces", paths }, hash: digestOf([]) });
  };
}
