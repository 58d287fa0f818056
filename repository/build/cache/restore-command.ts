import { CommandOutputs, type CommandPlace } from "../command/outputs.js";
import { ProjectFiles } from "../command/project-files.js";
import { makeShape } from "../command/outputs/shape.js";
import { inTurn } from "../command/turns.js";
import type { CachedResult } from "./entry.js";

/**
 * Writes where a run would: in its turn, and with its earlier outputs cleared, which its dependents must not see. False
 * if that would change a source that matches its outputs.
 */
export function restoreCommand(
  place: CommandPlace,
  { files, shape }: CachedResult,
  write: () => Promise<void>,
): Promise<boolean> {
  const outputs = new CommandOutputs(place);
  return inTurn(place, undefined, outputs, async () => {
    try {
      await outputs.clear();
      if (!files.every(({ path, hash }) => outputs.hasRoomFor(path, hash))) return false;
      if (shape?.links.some(([path, target]) => !outputs.hasRoomForLink(path, target))) return false;
      await write();
      if (shape) makeShape(shape, ProjectFiles.of(place.scheduler.context));
      if (!place.spec.outputs) warnOfLogOnly(place);
      return true;
    } finally {
      outputs.putBack();
    }
  });
}

/** It wrote nothing in its folder, but it may have elsewhere. This is said once for all members. */
function warnOfLogOnly({ spec, scheduler }: CommandPlace): void {
  const finding = `the task ${[spec.run].flat().join(" ")} declares no outputs, so nothing can be restored but its log`;
  scheduler.context.reporter.warn(`${finding}; list them, or give "outputs": [] if it makes no files`);
}
