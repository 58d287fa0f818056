import fc from "fast-check";
import { expect, test } from "vitest";
import { smallestCover } from "../../../repository/project/upgrades/smallest-cover.js";
import { type Bundles, workspaceWith } from "./support.js";

const ONLY_LOCK = { lockfileOnly: true };
const needs = (dependencies: object) => ({ dependencies });
const versionsOf = (name: string, ...versions: string[]): Bundles =>
  Object.fromEntries(versions.map((version) => [`${name}@${version}`, {}]));

/** A project that depends on these, in whose lock each dependency has the newest version in its range. */
async function lockedWith(names: readonly string[], bundles: Bundles, fields = {}, files = {}) {
  const manifest = { ...needs(Object.fromEntries(names.map((name) => [name, "*"]))), ...fields };
  const project = await workspaceWith(bundles, { "package.json": JSON.stringify(manifest), ...files });
  await project.repository.install({ ...ONLY_LOCK, prefer: "newest" });
  const ids = (start = "") => {
    const all = Object.values(project.lock().nodes).flatMap(({ id, integrity }) => (integrity ? id : []));
    return [...new Set(all)].filter((id) => id.startsWith(start));
  };
  return { ...project, ids, dedupe: () => project.repository.dedupe(ONLY_LOCK) };
}

function fewestByBruteForce(demands: readonly (readonly string[])[]): number {
  const subsets = [...new Set(demands.flat())].reduce<string[][]>(
    (all, each) => all.flatMap((set) => [set, [...set, each]]),
    [[]],
  );
  const covers = subsets.filter((set) => demands.every((demand) => demand.some((version) => set.includes(version))));
  return Math.min(...covers.map(({ length }) => length));
}

const VERSIONS = ["1.0.0", "2.0.0", "3.0.0", "4.0.0", "5.0.0", "6.0.0"];
const demands = fc.array(fc.subarray(VERSIONS, { minLength: 1, maxLength: 3 }), { minLength: 2, maxLength: 7 });

test("the cover is as small as brute force finds", () => {
  const isSmallest = (all: string[][]): void => {
    const cover = smallestCover(all, { below: 9, excluded: [] });
    expect(cover).toHaveLength(fewestByBruteForce(all));
    expect(all.filter((demand) => !demand.some((version) => cover?.includes(version)))).toEqual([]);
  };
  fc.assert(fc.property(demands, isSmallest), { seed: 1, numRuns: 300 });
});

test("each name gets as few versions as brute force finds, and a second run changes nothing", async () => {
  const universes = fc.sample(demands, { seed: 2, numRuns: 12 });
  const parents = ["p0", "p1", "p2", "p3", "p4", "p5", "p6"];
  const rangesOf = (at: number) =>
    universes.flatMap((all, index) => (all[at] ? [[`x${index}`, all[at].join(" || ")]] : []));
  const { dedupe, ids } = await lockedWith(parents, {
    ...Object.assign({}, ...universes.map((_, index) => versionsOf(`x${index}`, ...VERSIONS))),
    ...Object.fromEntries(parents.map((name, at) => [`${name}@1.0.0`, needs(Object.fromEntries(rangesOf(at)))])),
  });
  expect(await dedupe()).toMatchObject({ upToDate: false, warnings: [] });
  expect(universes.map((_, index) => ids(`x${index}@`).length)).toEqual(universes.map(fewestByBruteForce));
  expect(await dedupe()).toMatchObject({ upToDate: true });
});

test("a version outside the lock is taken if it is sound and brings no more with it", async () => {
  const { dedupe, ids } = await lockedWith(["a", "b"], {
    "a@1.0.0": needs({ x: "<=1.4 || 2" }),
    "b@1.0.0": needs({ x: "<=1.4 || 3" }),
    ...versionsOf("x", "1.0.0", "1.1.0"),
    "x@1.2.0": needs({ missing: "1" }),
    "x@1.3.0": needs({ p: "1", q: "1" }),
    "x@1.4.0": { deprecated: "no" },
    ...{ ...versionsOf("x", "2.0.0", "3.0.0"), ...versionsOf("p", "1.0.0"), ...versionsOf("q", "1.0.0") },
  });
  await dedupe();
  expect(ids()).toEqual(["a@1.0.0", "b@1.0.0", "x@1.1.0"]);
});

test("nothing steps back for a dependent that goes, and a peer's range counts", async () => {
  const { dedupe, ids } = await lockedWith(["a", "b", "y", "host", "plugin"], {
    "a@1.0.0": needs({ x: "*", host: "<1.2" }),
    "b@1.0.0": needs({ x: "1" }),
    "x@1.0.0": {},
    "x@2.0.0": needs({ y: "1.0.0" }),
    ...versionsOf("y", "1.0.0", "1.1.0"),
    ...versionsOf("host", "1.0.0", "1.1.0", "1.2.0"),
    "plugin@1.0.0": { peerDependencies: { host: "1.0.0 || 1.2.0" } },
  });
  await dedupe();
  expect(ids()).toEqual(["a@1.0.0", "b@1.0.0", "host@1.0.0", "plugin@1.0.0", "x@1.0.0", "y@1.1.0"]);
});

test("a patched version stays", async () => {
  const patch = "--- /dev/null\n+++ b/new.txt\n@@ -0,0 +1 @@\n+new\n";
  const { dedupe, ids } = await lockedWith(
    ["a", "x"],
    { "a@1.0.0": needs({ x: "1" }), ...versionsOf("x", "1.0.0", "2.0.0") },
    { rookery: { patches: { "x@^2": "x.patch" } } },
    { "x.patch": patch },
  );
  expect([(await dedupe()).upToDate, ids("x")]).toEqual([true, ["x@1.0.0", "x@2.0.0"]]);
});

test("dedupe --check writes nothing, and fails until dedupe has run", async () => {
  const { command, read, at } = await lockedWith(["a", "x"], {
    "a@1.0.0": needs({ x: "1" }),
    ...versionsOf("x", "1.0.0", "2.0.0"),
  });
  const lock = read("rookery.lock");
  const stdout = "~ x 2.0.0 → 1.0.0\nDry run: would write rookery.lock\n";
  expect(await command(["dedupe", "--check"])).toMatchObject({ status: 1, stdout });
  expect(read("rookery.lock")).toBe(lock);
  expect(JSON.parse((await command(["dedupe", "--json"])).stdout)).toMatchObject({ bundles: 2, upToDate: false });
  expect(at(".", "x")).toBe("x@1.0.0");
  expect(await command(["dedupe", "--check"])).toMatchObject({ status: 0 });
});
