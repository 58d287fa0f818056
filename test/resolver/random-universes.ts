import fc from "fast-check";

// For a long run: RESOLVER_RUNS=50000 RESOLVER_SEED=7 npx vitest run test/resolver --testTimeout 0
export const settings = {
  numRuns: Number(process.env.RESOLVER_RUNS ?? 180),
  seed: Number(process.env.RESOLVER_SEED ?? 1),
};

export const NAMES = ["a", "b", "c", "d", "e"];
export const MAJORS = [1, 2, 3];

export const writers = {
  public: (manifest, name, range) => Object.assign(manifest.rookery.dependencies, { [name]: { range } }),
  private: (manifest, name, range) =>
    Object.assign(manifest.rookery.dependencies, { [name]: { range, private: true } }),
  publicOptional: (manifest, name, range) =>
    Object.assign(manifest.rookery.dependencies, { [name]: { range, optional: true } }),
  dependency: (manifest, name, range) => Object.assign(manifest.dependencies, { [name]: range }),
  optional: (manifest, name, range) => Object.assign(manifest.optionalDependencies, { [name]: range }),
  cappedPeer: (manifest, name, range) => Object.assign(manifest.peerDependencies, { [name]: range }),
  // No version is ever too new for these, so no ceiling refuses an answer that the brute force would take.
  peer: (manifest, name, range) => writers.cappedPeer(manifest, name, `${range} || >3`),
  optionalPeer: (manifest, name, range) => {
    writers.peer(manifest, name, range);
    manifest.peerDependenciesMeta[name] = { optional: true };
  },
};

export function universes(kinds, rootKinds = kinds) {
  const manifest = (self, among, sizes) => {
    const name = fc.constantFrom(...NAMES.filter((other) => other !== self));
    const entry = fc.tuple(name, fc.constantFrom(...among), fc.subarray(MAJORS, { minLength: 1 }));
    return fc.uniqueArray(entry, { selector: ([slot]) => slot, ...sizes }).map((entries) => {
      const fields = ["dependencies", "optionalDependencies", "peerDependencies", "peerDependenciesMeta"];
      const json = { ...Object.fromEntries(fields.map((field) => [field, {}])), rookery: { dependencies: {} } };
      for (const [slot, kind, majors] of entries) writers[kind](json, slot, majors.join(" || "));
      return json;
    });
  };
  const ids = NAMES.flatMap((name) =>
    MAJORS.map((major) => [`${name}@${major}`, manifest(name, kinds, { maxLength: 3 })]),
  );
  return fc.noBias(
    fc.record({
      root: manifest("app", rootKinds, { minLength: 1, maxLength: 3 }).map((json) => ({
        name: "app",
        version: "1.0.0",
        ...json,
      })),
      bundles: fc.record(Object.fromEntries(ids)),
      prefer: fc.constantFrom("shared", "newest"),
    }),
  );
}
