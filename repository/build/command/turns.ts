import type { CommandRun } from "./command-run.js";
import type { CommandInputs } from "./inputs.js";
import type { CommandOutputs } from "./outputs.js";
import { ProjectFiles } from "./project-files.js";

/** Commands whose outputs may overlap take turns, or nobody could tell which of them made a file. */
export async function inTurn<Result>(
  { scheduler }: Pick<CommandRun, "scheduler">,
  inputs: CommandInputs | undefined,
  outputs: CommandOutputs,
  work: () => Promise<Result>,
): Promise<Result> {
  const { writers } = ProjectFiles.of(scheduler.context);
  for (let other; (other = [...writers].find((each) => each.outputs.mayOverlap(outputs.selection)));) {
    await scheduler.context.jobs.wait(other.ended);
  }
  let end = (): void => undefined;
  const writer = {
    outputs: outputs.selection,
    isWriting: (path: string) => outputs.isNew(path) || inputs?.isByProduct(path) === true,
    ended: new Promise<void>((resolve) => (end = resolve)),
  };
  writers.add(writer);
  try {
    return await work();
  } finally {
    writers.delete(writer);
    end();
  }
}
