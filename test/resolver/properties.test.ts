import fc from "fast-check";
import semver from "semver";
import { describe, expect, test } from "vitest";
import { DependencyUtils } from "../../resolver/index.js";
import { MAJORS, NAMES, settings, universes, writers } from "./random-universes.js";
import { bruteForce, faultsOf } from "./referee.js";
import { manifestsOf, needs, peers, resolve, sourceOf } from "./universe.js";

const orNone = (promise) => promise.catch((error) => (error.code === "UNSATISFIABLE" ? null : Promise.reject(error)));
const directOf = ({ root }) =>
  Object.fromEntries([...root.dependencies].map(([slot, { node }]) => [slot, node.id.version]));

describe("against a brute force", () => {
  test.each([
    ["public and private dependencies", ["public", "private"]],
    ["mostly public dependencies", ["public", "public", "public", "private"]],
    ["npm's dependencies and peers", ["dependency", "peer"]],
    ["both kinds of field", ["dependency", "peer", "public", "private"]],
  ])("with %s, it finds the best answer, or there is none", async (_, kinds) => {
    const seen = { answered: 0, refused: 0 };
    const property = fc.asyncProperty(universes(kinds, ["public", "private"]), async ({ root, bundles, prefer }) => {
      const best = bruteForce(root, manifestsOf(bundles));
      fc.pre(best !== undefined);
      const resolution = await orNone(resolve(root, bundles, { prefer, strictPeers: true }));
      expect(resolution && directOf(resolution)).toEqual(best);
      expect(resolution ? faultsOf(resolution) : []).toEqual([]);
      seen[resolution ? "answered" : "refused"]++;
    });
    await fc.assert(property, settings);
    expect(Math.min(seen.answered, seen.refused)).toBeGreaterThan(settings.numRuns / 100);
  });

  test("with optional peers, it finds an answer wherever the brute force does", async () => {
    const property = fc.asyncProperty(universes(["dependency", "peer", "optionalPeer"]), async ({ root, bundles }) => {
      fc.pre(Boolean(bruteForce(root, manifestsOf(bundles))));
      expect(faultsOf(await resolve(root, bundles, { strictPeers: true }))).toEqual([]);
    });
    await fc.assert(property, settings);
  });
});

describe("stepping back lifts no ceiling", () => {
  test("a plugin steps back past a release that wants a newer host, and never past one that wants an older", async () => {
    const seen = { taken: 0, capped: 0 };
    const ranges = fc.array(fc.subarray(MAJORS, { minLength: 1 }), { minLength: 2, maxLength: 5 });
    const property = fc.asyncProperty(ranges, fc.constantFrom(...MAJORS), async (hostsOf, host) => {
      const bundles = Object.fromEntries([
        ...MAJORS.map((major) => [`host@${major}`, {}]),
        ...hostsOf.map((majors, minor) => [`plugin@1.${minor}`, peers({ host: majors.join(" || ") })]),
      ]);
      const fitting = hostsOf.findLastIndex((majors) => majors.includes(host));
      const isCapped = hostsOf.slice(fitting + 1).some((majors) => Math.max(...majors) < host);
      fc.pre(fitting >= 0);
      const outcome = await resolve(needs({ plugin: "^1", host: `^${host}` }), bundles).catch((error) => error);
      if (isCapped)
        expect(outcome.suggestions).toContainEqual({ kind: "range", dependency: "plugin", range: `1.${fitting}.0` });
      else expect(directOf(outcome).plugin).toBe(`1.${fitting}.0`);
      seen[isCapped ? "capped" : "taken"]++;
    });
    await fc.assert(property, settings);
    expect(Math.min(seen.capped, seen.taken)).toBeGreaterThan(settings.numRuns / 20);
  });

  test("an answer of the brute force is refused only by a proof that names the rule, and a pin gives one", async () => {
    const seen = { capped: 0, pinned: 0 };
    const capped = universes(["dependency", "cappedPeer", "cappedPeer"], ["dependency"]);
    const property = fc.asyncProperty(capped, async ({ root, bundles }) => {
      const best = bruteForce(root, manifestsOf(bundles));
      fc.pre(best !== undefined);
      const outcome = await resolve(root, bundles, { strictPeers: true }).catch((error) => error);
      if (!(outcome instanceof Error)) return void expect([Boolean(best), faultsOf(outcome)]).toEqual([true, []]);
      if (!best) return;
      expect(outcome.message).toContain("stepping back lifts no ceiling");
      seen.capped++;

      if (!outcome.hint?.includes("lifts the ceiling")) return;
      const isPin = ({ range, overrides }) => Object.values(overrides ?? [range]).every((spec) => semver.valid(spec));
      const { dependency, range, overrides } = outcome.suggestions.find(isPin);
      const pinned = overrides ? root : { ...root, dependencies: { ...root.dependencies, [dependency]: range } };
      await resolve(pinned, bundles, { strictPeers: true, overrides });
      seen.pinned++;
    });
    await fc.assert(property, { ...settings, numRuns: settings.numRuns * 2 });
    expect(seen.capped).toBeGreaterThan(settings.numRuns / 50);
    expect(seen.pinned).toBeGreaterThan(seen.capped * 0.8);
  });
});

describe("with every kind of dependency", () => {
  const everything = universes(Object.keys(writers));

  test("an answer is valid, and has an unmet peer only where there is no other", async () => {
    const property = fc.asyncProperty(everything, async ({ root, bundles, prefer }) => {
      const lenient = await orNone(resolve(root, bundles, { prefer }));
      const strict = await orNone(resolve(root, bundles, { prefer, strictPeers: true }));
      expect(lenient ? faultsOf(lenient) : []).toEqual([]);
      if (strict) expect(lenient.toJSON()).toEqual(strict.toJSON());
    });
    await fc.assert(property, settings);
  });

  test("optional dependencies change no version that the required ones chose", async () => {
    const withoutOptional = ({ rookery, ...json }) => ({
      ...json,
      optionalDependencies: {},
      rookery: {
        dependencies: Object.fromEntries(Object.entries(rookery.dependencies).filter(([, each]) => !each.optional)),
      },
    });
    const kinds = ["public", "private", "dependency", "optional", "publicOptional"];
    const property = fc.asyncProperty(universes(kinds, ["private", "publicOptional"]), async ({ root, bundles }) => {
      const stripped = Object.fromEntries(Object.entries(bundles).map(([id, json]) => [id, withoutOptional(json)]));
      const options = { prefer: "newest" };
      const [bare, full] = [
        await orNone(resolve(withoutOptional(root), stripped, options)),
        await orNone(resolve(root, bundles, options)),
      ];
      expect(Boolean(full)).toBe(Boolean(bare));
      if (bare) expect(directOf(full)).toMatchObject(directOf(bare));
    });
    await fc.assert(property, settings);
  });

  test("the answer and the explanation do not depend on the order of replies", async () => {
    const property = fc.asyncProperty(everything, fc.shuffledSubarray(NAMES), async ({ root, bundles }, slow) => {
      const delay = async (name) => {
        for (let turns = slow.indexOf(name); turns >= 0; turns--) await new Promise(setImmediate);
      };
      const outcome = (source) =>
        DependencyUtils.satisfyDependencyDomain(root, source).then(
          JSON.stringify,
          ({ message, hint }) => message + hint,
        );
      expect(await outcome(sourceOf(bundles, { delay }))).toBe(await outcome(sourceOf(bundles)));
    });
    await fc.assert(property, { ...settings, numRuns: settings.numRuns / 3 });
  });
});

test("a proof alone has no answer", async () => {
  const property = fc.asyncProperty(universes(["public", "public", "private"]), async ({ root, bundles }) => {
    const { proof } = await resolve(root, bundles).catch((error) => error);
    fc.pre(proof !== undefined);
    const isProven = (manifest, slot, { range }) =>
      proof.some(
        (fact) =>
          `${fact.bundle} ${fact.dependency} ${fact.range}` === `${manifest.name} ${slot} ${range}` &&
          (fact.versions.length === 0 ||
            fact.versions.some(([first, last]) => first <= manifest.version && manifest.version <= last)),
      );
    const reduced = (manifest) => {
      const kept = Object.entries(manifest.rookery.dependencies).filter(([slot, entry]) =>
        isProven(manifest, slot, entry),
      );
      return { ...manifest, rookery: { dependencies: Object.fromEntries(kept) } };
    };
    expect(bruteForce(reduced(root), manifestsOf(bundles).map(reduced))).toBeNull();
  });
  await fc.assert(property, { ...settings, numRuns: settings.numRuns / 6 });
});
