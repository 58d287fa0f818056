// Compares `outdated` and `update --latest` with trying every choice of versions, in seeded universes of peers.
// For a long run: UPGRADE_RUNS=2000 npx vitest run upgrades/brute-force --testTimeout 0
import fc from "fast-check";
import { expect, test } from "vitest";
import { type Bundles, workspaceWith } from "../support.js";

const DECLARED = ["a", "b", "c", "d"];
/** The last is in the graph only where a peer brings it in. */
const NAMES = [...DECLARED, "e"];
const VERSIONS = ["1.0.0", "1.1.0", "2.0.0", "3.0.0"];
const FIRST = "1.0.0";

type Peer = readonly [name: string, versions: readonly string[], isOptional: boolean];
type Universe = Record<string, readonly Peer[]>;
type Choice = Record<string, string | undefined>;

function peersOf(self: string, version: string) {
  const some = fc.subarray(VERSIONS, { minLength: 1, maxLength: 3 });
  const versions = some.map((chosen) => (version === FIRST ? [FIRST, ...chosen.slice(1)] : chosen));
  const peer = fc.tuple(fc.constantFrom(...NAMES.filter((name) => name !== self)), versions, fc.boolean());
  return fc.uniqueArray(peer, { selector: ([name]) => name, maxLength: version === FIRST ? 1 : 2 });
}

const ids = NAMES.flatMap((name) => VERSIONS.map((version) => [`${name}@${version}`, peersOf(name, version)] as const));
const universes = fc.sample<Universe>(fc.noBias(fc.record(Object.fromEntries(ids))), {
  seed: 1,
  numRuns: Number(process.env.UPGRADE_RUNS ?? 5),
});

function bundlesOf(universe: Universe, isWanted: (id: string) => boolean): Bundles {
  // No version is too new for such a range, so no ceiling refuses an answer that the brute force would take.
  const manifestOf = (peers: readonly Peer[]) => ({
    peerDependencies: Object.fromEntries(peers.map(([name, versions]) => [name, [...versions, ">9"].join(" || ")])),
    peerDependenciesMeta: Object.fromEntries(peers.map(([name, , optional]) => [name, { optional }])),
  });
  return Object.fromEntries(
    Object.entries(universe).flatMap(([id, peers]) => (isWanted(id) ? [[id, manifestOf(peers)]] : [])),
  );
}

function validChoices(universe: Universe): Choice[] {
  const all = NAMES.reduce<Choice[]>(
    (choices, name) => {
      const versions = DECLARED.includes(name) ? VERSIONS : [...VERSIONS, undefined];
      return choices.flatMap((choice) => versions.map((version) => ({ ...choice, [name]: version })));
    },
    [{}],
  );
  const holds = (choice: Choice, [name, versions, isOptional]: Peer) =>
    choice[name] === undefined ? isOptional : versions.includes(choice[name]);
  return all.filter((choice) =>
    NAMES.every((name) => (universe[`${name}@${choice[name]}`] ?? []).every((peer) => holds(choice, peer))),
  );
}

test.each(universes.map((universe, index) => [index, universe] as const))("universe %i", async (_, universe) => {
  const dependencies = Object.fromEntries(DECLARED.map((name) => [name, "^1.0.0"]));
  const { repository, registry, lock } = await workspaceWith(
    bundlesOf(universe, (id) => id.endsWith(FIRST)),
    { "package.json": JSON.stringify({ dependencies }) },
  );
  await repository.install({ lockfileOnly: true });
  registry.publish(bundlesOf(universe, (id) => !id.endsWith(FIRST)));
  const valid = validChoices(universe);

  const newestAlone = (name: string) =>
    VERSIONS.findLast((version) =>
      valid.some(
        (choice) =>
          choice[name] === version && DECLARED.every((other) => other === name || choice[other]?.startsWith("1.")),
      ),
    );
  const report = await repository.outdated();
  expect(report.dependencies.map(({ resolvable }) => resolvable)).toEqual(DECLARED.map(newestAlone));
  for (const { resolvable, latest, reason } of report.dependencies) expect(Boolean(reason)).toBe(resolvable !== latest);

  const { held } = await repository.updateToLatest([], { lockfileOnly: true });
  const taken: Choice = Object.fromEntries(Object.values(lock().nodes).map(({ id }) => id.split("@")));
  const noOlder = valid.filter((choice) => DECLARED.every((name) => (choice[name] ?? "") >= (taken[name] ?? "")));
  expect(new Set(noOlder.map((choice) => DECLARED.map((name) => choice[name]).join()))).toEqual(
    new Set([DECLARED.map((name) => taken[name]).join()]),
  );
  expect(held.map(({ name }) => name)).toEqual(DECLARED.filter((name) => taken[name] !== "3.0.0"));
  expect(await repository.install({ frozen: true, dryRun: true })).toMatchObject({ files: [] });
});
