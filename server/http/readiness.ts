import { PromiseCache } from "../../concurrency/promise-cache.js";
import { schemaNumber } from "../catalog/migrations.js";
import type { ServerState } from "../state.js";
import { withTimeout } from "../timeout.js";

const CHECK_TIMEOUT_MS = 3000;
/** Anyone may ask for readiness, and each request to S3 costs money, so an outcome is kept for a second. */
const BLOB_OUTCOMES = { lifetimeMs: 1000, maxBytes: 4096, bytesOf: () => 0 };

/** A check that rejects with `SERVER_UNAVAILABLE` unless the catalog and the blob store both answer in time. */
export function readinessCheck({ database, blobs }: Pick<ServerState, "database" | "blobs">): () => Promise<unknown> {
  const catalogChecks = new PromiseCache<number>("none");
  const blobChecks = new PromiseCache<[PromiseSettledResult<void>]>(BLOB_OUTCOMES);
  const askCatalog = (): Promise<number> => withTimeout("The catalog", CHECK_TIMEOUT_MS, schemaNumber(database));
  const askBlobs = (): Promise<void> => withTimeout("The blob store", CHECK_TIMEOUT_MS, blobs.check());

  async function checkBlobs(): Promise<void> {
    // Settled, so that the cache keeps a failure too.
    const [outcome] = await blobChecks.get("", () => Promise.allSettled([askBlobs()]));
    if (outcome.status === "rejected") throw outcome.reason;
  }
  return () => Promise.all([catalogChecks.get("", askCatalog), checkBlobs()]);
}
