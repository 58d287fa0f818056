import { RookeryError } from "../../bundle/errors.js";
import type { ServerState } from "../state.js";

const CHECK_TIMEOUT_MS = 3000;
/** Anyone may ask for readiness, and each request to S3 costs money. */
const BLOB_VERDICT_MS = 1000;

type Check = () => Promise<void>;

/** A check that rejects with `SERVER_UNAVAILABLE` unless the catalog and the blob store both answer in time. */
export function readinessCheck({ database, blobs }: Pick<ServerState, "database" | "blobs">): Check {
  const checks = [
    shared(() => inTime("The catalog", database.selectFrom("migrations").select("number").execute()), 0),
    shared(() => inTime("The blob store", blobs.check()), BLOB_VERDICT_MS),
  ];
  return async () => {
    await Promise.all(checks.map((check) => check()));
  };
}

/** Callers share a check that is under way, and for `keptMs` afterwards its verdict. */
function shared(check: Check, keptMs: number): Check {
  let verdict: Promise<void> | undefined;
  let expiresAt = 0;
  return () => {
    if (verdict && performance.now() < expiresAt) return verdict;
    expiresAt = Infinity;
    return (verdict = check().finally(() => (expiresAt = performance.now() + keptMs)));
  };
}

function inTime(part: string, answer: Promise<unknown>): Promise<void> {
  return new Promise((resolve, reject) => {
    const fail = (cause: unknown): void =>
      reject(new RookeryError("SERVER_UNAVAILABLE", `${part} does not answer`, { cause }));
    const timer = setTimeout(() => fail(new Error(`No answer in ${CHECK_TIMEOUT_MS} ms`)), CHECK_TIMEOUT_MS).unref();
    void answer.then(() => resolve(), fail).finally(() => clearTimeout(timer));
  });
}
