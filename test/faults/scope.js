import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Runs `work(scope)`, and then undoes all that it deferred, last first, however it ended. */
export async function withScope(work) {
  const undoings = [];
  const defer = (undo) => void undoings.unshift(undo);

  function temporaryFolder() {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), "rookery-faults-")));
    defer(() => rmSync(folder, { recursive: true, force: true }));
    return folder;
  }

  try {
    return await work({ defer, temporaryFolder });
  } finally {
    for (const undo of undoings) {
      try {
        await undo();
      } catch (error) {
        console.error("Could not clean up:", error);
        process.exitCode = 1;
      }
    }
  }
}
