import fc from "fast-check";
import { expect, test } from "vitest";
import { worlds } from "../property/worlds.js";
import { tryExport, unpack } from "./trial.js";

// For a long run: EXPORT_RUNS=1000 EXPORT_SEED=7 npx vitest run export/placement --testTimeout 0
const settings = { numRuns: Number(process.env.EXPORT_RUNS ?? 8), seed: Number(process.env.EXPORT_SEED ?? 1) };

test("in the exported tree of a generated workspace, every edge finds its locked version", async () => {
  const counts: number[] = [];
  const property = fc.asyncProperty(worlds, async (world) => void counts.push(await tryExport(world, unpack)));
  await fc.assert(property, { ...settings, endOnFailure: true });
  expect(counts.filter((edges) => edges >= 10).length / counts.length).toBeGreaterThan(0.4);
});
