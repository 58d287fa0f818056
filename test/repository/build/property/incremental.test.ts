import fc from "fast-check";
import { test } from "vitest";
import { incrementalEqualsClean } from "./incremental.js";
import type { Edit } from "./site.js";

/** What a few random series may happen not to try. */
const RARE: Edit[][] = [
  [{ kind: "configure", field: "unused", value: "b" }],
  [{ kind: "configure", field: "footer", value: "b" }],
  [{ kind: "write", path: "pages/a.txt.note", text: "six" }],
  [{ kind: "write", path: "assets/drafts/new", text: "six" }],
  [{ kind: "write", path: "pages/b.txt", text: "broken" }],
  [{ kind: "mend" }],
];

test("after any edit, an incremental build equals a clean one and reruns nothing needless", async () => {
  await fc.assert(incrementalEqualsClean(12), { seed: 1, numRuns: 7, examples: [[RARE, 1]] });
});
