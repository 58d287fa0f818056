import fc from "fast-check";
import { test } from "vitest";
import { incrementalEqualsClean } from "./incremental.js";

test("after any edit, an incremental build equals a clean one and reruns nothing needless", async () => {
  await fc.assert(incrementalEqualsClean(12), { seed: 1, numRuns: 7 });
});
