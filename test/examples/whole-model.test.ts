import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const EXAMPLE = fileURLToPath(new URL("../../examples/whole-model/run.js", import.meta.url));

test("a storage, its lookup, the resolver with a logger, a loader and a task each feed the next", () => {
  const output = execFileSync(process.execPath, [EXAMPLE], { encoding: "utf8", env: {} });

  expect(output.split("\n")).toEqual([
    "shelf has acme.banner 2.0.0 and 1.0.0",
    "poster@1.0.0",
    "  acme.banner@1.0.0",
    "    (not acme.banner@2.0.0: poster needs acme.words 1.0.0. acme.banner 2.0.0 needs acme.words ^2 as a peer.)",
    "    acme.words@1.0.0",
    "  acme.words@1.0.0",
    "*** Hello, loader! ***",
    "*** Hello, task! *** (one of 2 designs)",
    "",
  ]);
});
