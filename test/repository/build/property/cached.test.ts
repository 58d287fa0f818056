import fc from "fast-check";
import { test } from "vitest";
import { cachedEqualsClean } from "./cached.js";

test("after edits, going back and new checkouts, a cached build equals a clean one", async () => {
  await fc.assert(cachedEqualsClean(12), { seed: 1, numRuns: 5 });
});
