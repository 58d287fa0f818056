import { codeOf } from "../../bundle/errors.js";
import type { ChangeFeed } from "../catalog/changes.js";

/** The errors that a stale cache can cause, when another process's write has not been seen yet. */
const MISSES = new Set<string | undefined>(["BUNDLE_NOT_FOUND", "UNAUTHORIZED", "FORBIDDEN"]);

/**
 * Runs a read on caches that may be up to `LEASE_MS` old. If it finds nothing or is refused, this polls the change
 * feed, and tries once more if anything has changed.
 */
export async function readWithinLease<T>(changes: ChangeFeed, read: () => Promise<T>): Promise<T> {
  await changes.ensureFresh();
  const { position } = changes;
  try {
    return await read();
  } catch (error) {
    if (!MISSES.has(codeOf(error))) throw error;
    await changes.catchUp();
    if (changes.position === position) throw error;
    return read();
  }
}
