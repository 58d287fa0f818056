import { codeOf } from "../../bundle/errors.js";
import type { ChangeFeed } from "../catalog/changes.js";

/** What a read may be told only because another process's write has not been seen yet. */
const MISSES = new Set<string | undefined>(["BUNDLE_NOT_FOUND", "UNAUTHORIZED", "FORBIDDEN"]);

/** Reads from caches that may be a lease behind, except that a miss is final only if the feed has no news. */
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
