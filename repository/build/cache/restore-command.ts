import { CommandOutputs, type CommandPlace } from "../command/outputs.js";
import { inTurn } from "../command/turns.js";
import type { CachedFile } from "./entry.js";

/**
 * Writes where a run would: in its turn, and with its earlier outputs cleared, which its dependents must not see. False
 * if that would change a source that matches its outputs.
 */
export function restoreCommand(
  place: CommandPlace,
  cached: readonly CachedFile[],
  write: () => Promise<void>,
): Promise<boolean> {
  const outputs = new CommandOutputs(place);
  return inTurn(place, undefined, outputs, async () => {
    try {
      await outputs.clear();
      if (!cached.every(({ path, hash }) => outputs.hasRoomFor(path, hash))) return false;
      await write();
      return true;
    } finally {
      outputs.putBack();
    }
  });
}
