import { withCollectorLock } from "../catalog/collector-lock.js";
import type { ServerState } from "../state.js";
import { batchesOf, forEachBlob } from "./batches.js";
import { type BlobFault, byId, faultOf, readChecked } from "./checked-blob.js";
import { namedBlobs, unreferenced } from "./named-blobs.js";
import { type OperationOptions, type StateLocation, withState } from "./operation.js";
import { isMark } from "./ownership.js";
import { Tally, type Total } from "./tally.js";

export interface VerifyReport {
  readonly ok: boolean;
  /** The blobs that the catalog names, and the bytes that were read of them. */
  readonly checked: Total;
  readonly faults: readonly BlobFault[];
  /** These are no fault: gc removes them. */
  readonly unreferenced: Total;
}

/** Reads every blob that the catalog names. Rejects on an outage, which proves nothing about any blob. */
export function verifyState(location: StateLocation, { onWait }: OperationOptions = {}): Promise<VerifyReport> {
  return withState(location, { create: false }, (state) =>
    withCollectorLock(state.database, { mode: "shared", onWait }, () => verify(state)),
  );
}

async function verify({ database, blobs }: ServerState): Promise<VerifyReport> {
  const [checked, spare] = [new Tally(), new Tally()];
  const faults: BlobFault[] = [];
  await forEachBlob(namedBlobs(database), async (blob) => {
    let bytes = 0;
    try {
      for await (const chunk of readChecked(blobs, blob)) bytes += chunk.length;
    } catch (error) {
      faults.push(faultOf(blob, error));
    }
    checked.add({ bytes });
  });
  for await (const batch of batchesOf(blobs.list())) {
    for (const blob of await unreferenced(database, batch)) if (!isMark(blob)) spare.add(blob);
  }
  return { ok: faults.length === 0, checked: checked.total, faults: faults.sort(byId), unreferenced: spare.total };
}
