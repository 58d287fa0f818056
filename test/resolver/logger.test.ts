import fc from "fast-check";
import semver from "semver";
import { describe, expect, test, vi } from "vitest";
import { DependencyUtils, traceLogger } from "../../resolver/index.js";
import { MAJORS, NAMES, settings, universes, writers } from "./random-universes.js";
import { manifestsOf, needs, optional, optionalPeers, peers, resolve, sourceOf } from "./universe.js";

async function traceOf(root, bundles, options = {}) {
  const lines = [];
  await resolve(root, bundles, { ...options, logger: traceLogger((line) => lines.push(line.trim())) }).catch(String);
  return lines;
}

describe("a logger hears", () => {
  const plugin = { "plugin@1": peers({ host: "^2" }), "host@1": {}, "host@1.1": {}, "host@2": {} };

  test("of a peer that does not fit the only version that its name can take", async () => {
    expect(await traceOf(needs({ host: "1.0.0", plugin: "*" }), plugin)).toEqual(
      expect.arrayContaining([
        "pinned host@1.0.0 is outside ^2, for plugin@1.0.0",
        "plugin@1.0.0 is rejected: app needs host 1.0.0. app needs plugin *. plugin 1.0.0 needs host ^2 as a peer.",
      ]),
    );
  });

  test.each([peers, optionalPeers])("of a peer that fits none of several, also an optional one", async (declare) => {
    const bundles = { ...plugin, "plugin@1": declare({ host: "^2" }) };
    expect((await traceOf(needs({ host: "^1", plugin: "*" }), bundles)).join("\n")).toContain(
      "enter host, for plugin@1.0.0\nhost@1.1.0 is outside ^2\nhost@1.0.0 is outside ^2\nexit host with no match",
    );
  });

  test.each([
    ["a@^3", "enter a"],
    [["b", "a@^3"], "enter a, for root@0.0.0"],
  ])("of each version when nothing fits %j", async (root, enter) => {
    expect(await traceOf(root, { "a@1": {}, "a@2.0.0-rc": {}, "b@1": {} })).toEqual([
      enter,
      "a@2.0.0-rc is outside ^3",
      "a@1.0.0 is outside ^3",
      "exit a with no match",
    ]);
  });

  test("of a name that does not exist", async () => {
    expect(await traceOf("a", {})).toEqual(["enter a", "exit a with no match"]);
  });

  test.each([
    ["fails further down", { "a@2": needs({ x: "1" }) }, {}, "a 2.0.0 needs x 1. There is no bundle named x."],
    ["is not the latest", { "a@2": {} }, { tags: { a: { latest: "1.0.0" } } }, "the latest tag is on 1.0.0."],
    ["is deprecated", { "a@2": { deprecated: "Old." } }, {}, "it is deprecated: Old."],
    ["has a broken manifest", { "a@2": { rookery: { dependencies: 1 } } }, {}, "a 2.0.0 is passed over"],
  ])("of a version that %s, as the root and below it", async (_, newer, options, reason) => {
    for (const root of ["a", ["a"]]) {
      const lines = await traceOf(root, { "a@1": {}, ...newer }, options);
      expect(lines.filter((line) => line.startsWith("a@2.0.0 is rejected")).join()).toContain(reason);
    }
  });

  test("of an optional dependency that is for another platform", async () => {
    const lines = await traceOf(optional({ a: "1" }), { "a@1": { os: ["aix"] } }, { platform: { os: "linux" } });
    expect(lines.slice(-2)).toEqual(["a@1.0.0 is rejected: a 1.0.0 is for os aix, not linux.", "exit a with no match"]);
  });

  test("a count in place of a long run of versions, if it is the trace", async () => {
    const bundles = Object.fromEntries(Array.from({ length: 20 }, (_, major) => [`a@${major}`, {}]));
    expect((await traceOf(["a@0"], bundles)).slice(7, 10)).toEqual([
      "a@15.0.0 is outside 0",
      "and 14 more, down to a@1.0.0",
      "try a@0.0.0",
    ]);
  });
});

test("a slow logger does not use up the time of the search", async () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  try {
    const logger = { enter: () => vi.advanceTimersByTime(1000) };
    expect((await resolve(needs({ a: "1" }), { "a@1": {} }, { logger, timeoutMs: 10 })).nodes.size).toBe(2);
  } finally {
    vi.useRealTimers();
  }
});

test("a logger makes the search ask the source for nothing more", async () => {
  const bundles = { "a@1": {}, "a@2": {}, "a@3": {} };
  const source = sourceOf(bundles, { tags: { a: { latest: "1.0.0" } } });
  await DependencyUtils.satisfyDependencyDomain(["a@<3"], source, { logger: traceLogger(() => undefined) });
  expect(source.read).toEqual(["a@1.0.0"]);
});

/** A logger that sorts what it hears by visit, from an `enter` to its `exit`, and checks that the calls are nested. */
function listener() {
  const [visits, open, pins] = [[], [], []];
  const inside = (name, dependent) => {
    expect(`${name} for ${dependent}`).toBe(`${open.at(-1).name} for ${open.at(-1).dependent}`);
    return open.at(-1);
  };
  const logger = {
    enter(name, _, dependent) {
      const visit = { name: `${name}`, dependent, owner: open[0], tried: [], left: new Map() };
      visits.push(visit);
      open.push(visit);
    },
    exit(name, _, match, __, dependent) {
      expect(inside(name, dependent).trying).toBeUndefined();
      open.pop().match = match?.version;
    },
    enterVersion({ packageName, version }, _, dependent) {
      const visit = inside(packageName, dependent);
      expect(visit.trying).toBeUndefined();
      visit.trying = version;
      visit.tried.push(version);
      visit.left.delete(version);
    },
    exitVersion({ packageName, version }, _, dependent) {
      expect(inside(packageName, dependent).trying).toBe(version);
      open.at(-1).trying = undefined;
    },
    dependencyFoundPinned: (_, __, pinned, ___, dependent) => pins.push(`${dependent} ${pinned}`),
    dependencyVersionRangeMismatchForPinnedBundle(_, __, range, pinned, ___, dependent) {
      expect(semver.satisfies(pinned.version, range)).toBe(false);
      pins.push(`${dependent} ${pinned}`);
      const visit = open.at(-1);
      if (`${visit.name}@${visit.trying}` === `${dependent}`) visit.left.set(visit.trying, "A dependency is pinned.");
    },
    dependencyVersionRangeMismatch(name, _, range, { version }, __, dependent) {
      expect(semver.satisfies(version, range)).toBe(false);
      inside(name, dependent).left.set(version, "It is outside the range.");
    },
    dependencyVersionRejected(name, _, { reason, facts }, { version }, __, dependent) {
      expect([reason, facts.length > 0]).toEqual([expect.stringMatching(/\w.*\.$/), true]);
      inside(name, dependent).left.set(version, reason);
    },
  };
  return { logger, visits, open, pins };
}

test("on any universe, a logger hears why each version is left, and whose dependency it is", async () => {
  const VERSIONS = MAJORS.map((major) => `${major}.0.0`);
  const [name, range] = [fc.constantFrom(...NAMES), fc.constantFrom("1", "2", "1 || 3", "*", "4")];
  const variations = fc.record({
    spec: fc.option(fc.tuple(name, range), { freq: 2 }),
    overrides: fc.dictionary(name, range, { maxKeys: 1 }),
    peerOptions: fc.constantFrom({}, { strictPeers: true }, { lenientPeers: true }),
    mode: fc.constantFrom("as it is", "as it is", "locked", "oldest"),
  });
  const kinds = fc.oneof(universes(Object.keys(writers)), universes(["dependency", "cappedPeer", "public"]));
  const seen = { answered: 0, refused: 0, abandoned: 0, neverEntered: 0, exhausted: 0 };

  const property = fc.asyncProperty(kinds, variations, async ({ root: project, bundles, prefer }, variation) => {
    const { spec, overrides, peerOptions, mode } = variation;
    const root = spec ? spec.join("@") : project;
    const earlier = mode === "locked" && (await resolve(root, bundles, { prefer: "oldest" }).catch(() => undefined));
    const locked = earlier ? earlier.toJSON() : undefined;
    const options = { ...peerOptions, overrides, locked, prefer: mode === "oldest" ? mode : prefer };
    const { logger, visits, open, pins } = listener();
    const outcomeOf = (more) => resolve(root, bundles, { ...options, ...more }).catch((error) => error);
    const [heard, unheard] = [await outcomeOf({ logger }), await outcomeOf({})];
    expect(heard.message ?? heard.toJSON()).toEqual(unheard.message ?? unheard.toJSON());
    expect(open).toEqual([]);
    seen[heard instanceof Error ? "refused" : "answered"]++;

    const manifests = new Map([project, ...manifestsOf(bundles)].map((each) => [`${each.name}@${each.version}`, each]));
    const isEverLeft = ({ name, dependent }, version) =>
      visits.some((other) => other.name === name && `${other.dependent}` === `${dependent}` && other.left.has(version));
    for (const visit of visits) {
      const { name, dependent, owner, match, tried, left } = visit;
      const abandoned = tried.filter((version) => version !== match);
      expect(abandoned.filter((version) => !left.has(version))).toEqual([]);
      seen.abandoned += abandoned.length;
      if (!dependent) expect([owner, name]).toEqual([undefined, spec?.[0] ?? "app"]);
      else expect(rangeIn(manifests.get(`${dependent}`), name)).toBeDefined();
      if (!owner) continue;

      const newer = VERSIONS.filter((version) => tried.length > 0 && version > (match ?? tried.at(-1)));
      expect(newer.filter((version) => !left.has(version))).toEqual([]);
      seen.neverEntered += newer.filter((version) => !tried.includes(version)).length;
    }

    // Where a scope fails on the one name that it tried, that is a failure of each of its versions.
    for (const owner of visits.filter((visit) => !visit.owner && !visit.match)) {
      const [sole, another] = visits.filter((visit) => visit.owner === owner && visit.tried.length > 0);
      if (!sole || another || /^It is taken back|starts again/.test(sole.left.get(sole.tried.at(-1)))) continue;
      expect([...sole.left.keys()].sort()).toEqual(VERSIONS);
      seen.exhausted++;
    }
    if (spec) {
      const ahead = VERSIONS.filter((version) => heard instanceof Error || version > heard.root.id.version);
      expect(ahead.filter((version) => !isEverLeft({ name: spec[0] }, version))).toEqual([]);
    }
    const matches = visits.map(({ dependent, name, match }) => `${dependent} ${name}@${match}`);
    for (const { id, dependencies } of heard.nodes?.values() ?? []) {
      for (const { node } of dependencies.values()) expect([...matches, ...pins]).toContain(`${id} ${node.id}`);
    }
    // Below the root, sharing goes before age. A project's own dependencies have the plain order.
    for (const [slot, { dependency, node }] of (!spec && heard.root?.dependencies) || []) {
      const inRange = VERSIONS.filter((version) => semver.satisfies(version, dependency.spec));
      const kept = earlier?.root?.dependencies.get(slot)?.node.id.version;
      const preferred = inRange.filter((version) => (mode === "oldest" ? version < node.id.version : version === kept));
      const unexplained = preferred.filter(
        (version) => version !== node.id.version && !isEverLeft({ name: slot, dependent: heard.root.id }, version),
      );
      if (matches.includes(`${heard.root.id} ${node.id}`)) expect(unexplained).toEqual([]);
    }
    for (const { name, dependent } of heard.omitted ?? []) {
      const isPinned = pins.some((pin) => pin.startsWith(`${dependent} ${name}@`));
      if (!isPinned) expect(VERSIONS.filter((version) => !isEverLeft({ name, dependent }, version))).toEqual([]);
    }
  });
  await fc.assert(property, { ...settings, numRuns: settings.numRuns / 2 });
  expect(Math.min(...Object.values(seen))).toBeGreaterThan(settings.numRuns / 20);
});

function rangeIn({ dependencies, optionalDependencies, peerDependencies, rookery }, name) {
  return { ...dependencies, ...optionalDependencies, ...peerDependencies, ...rookery.dependencies }[name];
}
