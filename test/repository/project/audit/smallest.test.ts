// Compares `audit --fix` with brute force over every set of versions. Public dependencies constrain each other, and
// private ones may have several copies. npm's peers are left out, since their ceilings forbid some of those sets.
import fc from "fast-check";
import satisfies from "semver/functions/satisfies.js";
import { expect, test } from "vitest";
import { auditedProject, needs } from "./support.js";

type Needs = Record<string, string>;

const FUZZ = Number(process.env.FUZZ ?? 1);
const NAMES = ["a", "b", "c", "d"];
const [LOCKED, ...LATER] = ["1.0.0", "1.1.0", "1.2.0"] as const;
const IDS = NAMES.flatMap((name) => [LOCKED, ...LATER].map((version) => `${name}@${version}`));
const SETS = IDS.reduce<string[][]>((sets, id) => [...sets, ...sets.map((set) => [...set, id])], [[]]);

const partsOf = (id: string) => id.split("@") as [name: string, version: string];
const isLocked = (id: string) => id.endsWith(LOCKED);

function needsOf(id: string): fc.Arbitrary<Needs> {
  const ranges = isLocked(id) ? [LOCKED, LOCKED, "<1.2.0", "^1"] : [LOCKED, ...LATER, "<1.2.0", "^1.1.0", "^1", "^1"];
  const below = NAMES.filter((name) => name > partsOf(id)[0]);
  return fc.record(Object.fromEntries(below.map((name) => [name, fc.constantFrom(...ranges)])), { requiredKeys: [] });
}

const universes = fc.record({
  isPublic: fc.boolean(),
  needsById: fc.record(Object.fromEntries(IDS.map((id) => [id, needsOf(id)]))),
  flawed: fc.tuple(fc.constantFrom(...IDS.filter(isLocked)), fc.constantFrom(...IDS.filter((id) => !isLocked(id)))),
});

test.each(fc.sample(universes, { seed: FUZZ, numRuns: 8 * FUZZ }))(
  "no fix is smaller, in universe %#",
  async ({ isPublic, needsById, flawed }) => {
    const manifestOf = (id: string) => (isPublic ? { rookery: needs(needsById[id]!) } : needs(needsById[id]!));
    const bundlesOf = (ids: string[]) => Object.fromEntries(ids.map((id) => [id, manifestOf(id)]));
    const rootNeeds: Needs = Object.fromEntries((isPublic ? NAMES : ["a", "b"]).map((name) => [name, "^1"]));
    const advisories: Record<string, string[]> = {};
    for (const [name, version] of flawed.map(partsOf)) (advisories[name] ??= []).push(version);
    const project = await auditedProject({
      locked: bundlesOf(IDS.filter(isLocked)),
      later: bundlesOf(IDS.filter((id) => !isLocked(id))),
      advisories,
      manifest: needs(rootNeeds),
    });
    const before = project.versions();

    const needsAmong = (ids: string[]) =>
      [rootNeeds, ...ids.map((id) => needsById[id]!)].flatMap(Object.entries<string>);
    const isFix = (ids: string[]) =>
      !ids.some((id) => flawed.includes(id)) &&
      (!isPublic || ids.length === NAMES.length) &&
      needsAmong(ids).every(([name, range]) => ids.map(partsOf).some(([n, v]) => n === name && satisfies(v, range)));
    /** A sound bundle that moves weighs more than any number of added versions. */
    const sizeOf = (ids: string[]) => {
      const wanted = new Set(needsAmong(ids.filter((id) => before.includes(id))).map(([name]) => `${name}@${LOCKED}`));
      const moved = [...wanted].filter((id) => !ids.includes(id) && !flawed.includes(id));
      return moved.length * IDS.length + ids.filter((id) => !before.includes(id)).length;
    };
    const fixes = SETS.filter(isFix);

    const { passed } = await project.repository.fixAudit({ lockfileOnly: true });
    expect(passed).toBe(fixes.length > 0);
    expect(passed ? fixes : [before]).toContainEqual(project.versions());
    if (passed) expect(sizeOf(project.versions())).toBe(Math.min(...fixes.map(sizeOf)));
  },
);
