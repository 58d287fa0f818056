import { schemaNumber } from "../catalog/schema.js";
import { inTime } from "../in-time.js";
import type { ServerState } from "../state.js";

const CHECK_TIMEOUT_MS = 3000;
/** Anyone may ask for readiness, and each request to S3 costs money. */
const BLOB_VERDICT_MS = 1000;

type ReadinessProbe = () => Promise<unknown>;

/** A check that rejects with `SERVER_UNAVAILABLE` unless the catalog and the blob store both answer in time. */
export function readinessCheck({ database, blobs }: Pick<ServerState, "database" | "blobs">): ReadinessProbe {
  const checks = [
    shared(() => inTime("The catalog", CHECK_TIMEOUT_MS, schemaNumber(database)), 0),
    shared(() => inTime("The blob store", CHECK_TIMEOUT_MS, blobs.check()), BLOB_VERDICT_MS),
  ];
  return async () => {
    await Promise.all(checks.map((check) => check()));
  };
}

/** Callers share a check that is under way, and for `keptMs` afterwards its verdict. */
function shared(check: ReadinessProbe, keptMs: number): ReadinessProbe {
  let verdict: Promise<unknown> | undefined;
  let expiresAt = 0;
  return () => {
    if (verdict && performance.now() < expiresAt) return verdict;
    expiresAt = Infinity;
    return (verdict = check().finally(() => (expiresAt = performance.now() + keptMs)));
  };
}
