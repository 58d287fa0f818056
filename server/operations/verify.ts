import { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import { type CollectorLock, withCollectorLock } from "../catalog/collector-lock.js";
import type { ServerState } from "../state.js";
import { batchesOf, forEachBlob } from "./batches.js";
import { type BlobFault, byId, faultOf, readStored } from "./checked-blob.js";
import { namedBlobs, withUses } from "./named-blobs.js";
import { type OperationOptions, type StateLocation, withState } from "./operation.js";
import { isMark } from "./ownership.js";
import { Tally, type Total } from "./tally.js";

export interface BlobVerifyReport {
  readonly ok: boolean;
  readonly intact: Total;
  readonly faults: readonly BlobFault[];
  /** Blobs that nothing uses. They are not faults: gc removes them. */
  readonly unreferenced: Total;
}

/** Reads every blob that the catalog names. Rejects on an outage, which proves nothing about any blob. */
export function verifyState(
  location: StateLocation,
  { onWait, onWarning }: OperationOptions = {},
): Promise<BlobVerifyReport> {
  return withState(location, { create: false, onWarning }, (state) =>
    withCollectorLock(state.database, { mode: "shared", onWait }, (lock) => verify(state, lock)),
  );
}

async function verify({ database, blobs }: ServerState, lock: CollectorLock): Promise<BlobVerifyReport> {
  const [intact, spare] = [new Tally(), new Tally()];
  const faults: BlobFault[] = [];
  await forEachBlob(namedBlobs(database), async (blob) => {
    const reading = Readable.from(readStored(blobs, blob, intact)).resume();
    await finished(reading).catch((error: unknown) => faults.push(faultOf(blob, error)));
  });
  const skipUnreadable = faults.some(({ problem }) => problem === "unreadable");
  for await (const batch of batchesOf(blobs.list({ skipUnreadable }))) {
    for (const blob of await withUses(database, batch)) if (!blob.use && !isMark(blob)) spare.add(blob);
  }
  await lock.confirm();
  return { ok: faults.length === 0, intact: intact.total, faults: faults.sort(byId), unreferenced: spare.total };
}
