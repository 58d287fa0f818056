// Between a blob's commit and its row's, the blob looks like garbage. So gc notes each blob in the catalog before it
// removes it, and a writer who finds in the row's transaction that the note has changed stores the blob again.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { RookeryError } from "../../bundle/errors.js";
import type { StagedBlob } from "../blobs/blob-store.js";
import { isCollecting } from "../catalog/collector-lock.js";
import type { Database } from "../catalog/schema.js";
import type { ServerState } from "../state.js";

/** To be awaited within the transaction that writes the row. */
export type ConfirmBlob = (transaction: Database) => Promise<void>;

const LONGEST_WAIT_MS = 30_000;
const PAUSE_MS = 50;

class CollectedMeanwhile extends Error {}

/**
 * Commits a blob, and then has `writeRow` name it. A crash between the two leaves a blob that no row names, and never
 * the reverse. If gc has come between them, `confirm` throws and both are done again.
 */
export async function keepBlob<Result>(
  { database }: Pick<ServerState, "database">,
  staged: StagedBlob,
  integrity: string,
  writeRow: (confirm: ConfirmBlob) => Promise<Result>,
): Promise<Result> {
  for (;;) {
    const before = await settledNote(database, integrity);
    await staged.commit(integrity);
    try {
      return await writeRow(async (transaction) => {
        if (!isDeepStrictEqual(await noteOn(transaction, integrity), before)) throw new CollectedMeanwhile();
      });
    } catch (error) {
      if (!(error instanceof CollectedMeanwhile)) throw error;
    }
  }
}

/** Waits while a living gc is about to remove this very blob. */
async function settledNote(database: Database, integrity: string): ReturnType<typeof noteOn> {
  for (let waited = 0; waited < LONGEST_WAIT_MS; waited += PAUSE_MS) {
    const note = await noteOn(database, integrity);
    if (note.state !== "removing" || !(await isCollecting(database))) return note;
    await sleep(PAUSE_MS);
  }
  throw new RookeryError("SERVER_UNAVAILABLE", "A gc is stuck removing an old copy of this tarball", {
    hint: "Try again once `rookery admin gc` has ended.",
  });
}

function noteOn(database: Database, integrity: string): Promise<{ round: number; state: string | null }> {
  return database
    .selectFrom("collector")
    .leftJoin("condemned_blobs", (join) => join.on("integrity", "=", integrity))
    .select(["round", "state"])
    .executeTakeFirstOrThrow();
}
