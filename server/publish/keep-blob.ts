// A blob is stored before its row is written, and in between it looks like garbage. So gc lists each blob in
// `condemned_blobs` before it removes it. A writer reads that state before it stores the blob and again in the row's
// transaction, and starts over if the two differ.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { RookeryError } from "../../bundle/errors.js";
import type { StagedBlob } from "../blobs/blob-store.js";
import { isCollecting } from "../catalog/collector-lock.js";
import type { Database } from "../catalog/schema.js";
import type { ServerState } from "../state.js";

/** To be awaited within the transaction that writes the row. */
export type ConfirmBlob = (transaction: Database) => Promise<void>;

const MAX_WAIT_MS = 30_000;
const PAUSE_MS = 50;

class CollectedMeanwhile extends Error {}

/**
 * Commits a blob, and then calls `writeRow` to refer to it. A crash between the two leaves a blob without a row, never
 * a row without a blob. If gc has interfered, `confirm` throws and both steps are repeated.
 */
export async function keepBlob<Result>(
  { database }: Pick<ServerState, "database">,
  staged: StagedBlob,
  integrity: string,
  writeRow: (confirm: ConfirmBlob) => Promise<Result>,
): Promise<Result> {
  for (;;) {
    const before = await settledGcState(database, integrity);
    await staged.commit(integrity);
    try {
      return await writeRow(async (transaction) => {
        if (!isDeepStrictEqual(await gcStateOf(transaction, integrity), before)) throw new CollectedMeanwhile();
      });
    } catch (error) {
      if (!(error instanceof CollectedMeanwhile)) throw error;
    }
  }
}

/** The blob's gc state, after waiting for any running gc that is about to remove this blob. */
async function settledGcState(database: Database, integrity: string): ReturnType<typeof gcStateOf> {
  for (let waited = 0; waited < MAX_WAIT_MS; waited += PAUSE_MS) {
    const found = await gcStateOf(database, integrity);
    if (found.state !== "removing" || !(await isCollecting(database))) return found;
    await sleep(PAUSE_MS);
  }
  throw new RookeryError("SERVER_UNAVAILABLE", "A gc is stuck removing an old copy of this tarball", {
    hint: "Try again once `rookery admin gc` has ended.",
  });
}

function gcStateOf(database: Database, integrity: string): Promise<{ round: number; state: string | null }> {
  return database
    .selectFrom("collector")
    .leftJoin("condemned_blobs", (join) => join.on("integrity", "=", integrity))
    .select(["round", "state"])
    .executeTakeFirstOrThrow();
}
