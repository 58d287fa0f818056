import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { writeFiles } from "../../../support/bundles.js";
import { faultsOf } from "./referee.js";
import { type Outcome, setUp, tryWorld } from "./trial.js";
import { type World, worlds } from "./worlds.js";

// For a long run: WORKSPACE_RUNS=3000 WORKSPACE_SEED=7 npx vitest run project/property --testTimeout 0
const settings = { numRuns: Number(process.env.WORKSPACE_RUNS ?? 15), seed: Number(process.env.WORKSPACE_SEED ?? 1) };

test("in a generated workspace Node finds every dependency in range, and nothing moves afterwards", async () => {
  const outcomes: Outcome[] = [];
  const property = fc.asyncProperty(worlds, async (world) => void outcomes.push(await tryWorld(world)));
  // Each step of shrinking is several installs, and finding a small case would outlast the test.
  await fc.assert(property, { ...settings, endOnFailure: true });

  // A generator that drifted towards empty or hopeless workspaces would pass all of the above.
  const shareOf = (holds: (outcome: Outcome) => boolean) => outcomes.filter(holds).length / outcomes.length;
  expect(shareOf(({ result }) => result === "installed")).toBeGreaterThan(0.6);
  expect(shareOf(({ result }) => result === "lenient")).toBeGreaterThan(0);
  expect(shareOf(({ edges }) => edges.length >= 15)).toBeGreaterThan(0.6);
  expect(shareOf(({ sharedNames }) => sharedNames > 0)).toBeGreaterThan(0.2);
});

const needing = (name: string) => [{ kind: "dependency", slot: name, name, range: "^1" }] as const;
const CHAIN: Omit<World, "layout"> = {
  bundles: [
    { name: "a", version: "1.0.0", needs: needing("b") },
    { name: "b", version: "1.0.0", needs: [] },
  ],
  members: [
    { path: ".", name: "top", version: "1.0.0", needs: [] },
    { path: "apps/web", name: "web", version: "1.0.0", needs: needing("a") },
  ],
  manager: "npm",
  overrides: [],
  adder: 0,
};

test.for(["linked", "hoisted"] as const)("the referee finds a fault planted in the %s layout", async (layout) => {
  const world = { ...CHAIN, layout };
  const site = await setUp(world);
  await site.run((repository) => repository.install());
  const faults = () => faultsOf(site.edges(), world, []);
  expect(faults()).toEqual([]);

  const { to } = site.edges().find(({ need }) => need.slot === "b") ?? {};
  const folder = join(site.folder, to?.path ?? expect.unreachable("b is not installed"));
  const plant = (version: string) => {
    // The file is shared with the store, so it is replaced and not written to.
    rmSync(join(folder, "package.json"));
    writeFiles(folder, { "package.json": { name: "b", version } });
  };
  plant("2.0.0");
  expect(faults()).toEqual(["a@1.0.0 > b > b@2.0.0 is out of range"]);
  plant("1.1.0");
  expect(faults()).toEqual(["a@1.0.0 > b > b@1.1.0 is locked as b@1.0.0"]);
  rmSync(folder, { recursive: true });
  expect(faults()).toEqual(["a@1.0.0 > b > nothing is locked, but missing"]);
});
