import { breadthFirst } from "../../../resolver/model/graph.js";
import { decode } from "../engine/plain-data.js";
import type { TaskNode } from "../engine/task-node.js";
import type { CommandRun } from "./command-run.js";
import { ProjectFiles } from "./project-files.js";

/**
 * The files that a command was given as sources, and that have changed since their task saw them. The command may have
 * read the new content, and its result must not pass for that of the old.
 */
export function changedGivenSources({ node, scheduler }: CommandRun): string[] {
  const files = ProjectFiles.of(scheduler.context);
  const givenTo = ({ parameters }: TaskNode): TaskNode[] => {
    const ids: string[] = [];
    decode(parameters, ({ id }) => ids.push(id));
    return ids.flatMap((id) => scheduler.requestOf(id)?.node ?? []);
  };
  const standsForSources = ({ steps }: TaskNode): boolean =>
    steps.some(({ kind }) => kind === "command") && steps.findLast(({ kind }) => kind === "output") === undefined;
  return [...breadthFirst(givenTo(node), givenTo)]
    .filter(standsForSources)
    .flatMap(({ steps }) => steps)
    .flatMap((step) =>
      step.kind === "content" && step.hash && files.fileAt(step.path)?.hash() !== step.hash ? step.path : [],
    );
}
