import { describe, expect, test } from "vitest";
import { faultsOf } from "./referee.js";
import { at, failureOf, needs, peers, resolve } from "./universe.js";

const HOSTS = { "host@1": {}, "host@2": {}, "host@3": {} };
const LENIENT = { lenientPeers: true };

const each = (size, entriesOf) => Object.fromEntries(Array.from({ length: size }, (_, at) => entriesOf(at)).flat());
const all = (size, ...names) => each(size, (at) => names.map((name) => [name + at, "*"]));
const plugins = (size, name, host) => each(size, (at) => [[`${name}${at}@1`, peers({ host })]]);
const next = (at, size) => (at + 1 < size ? { [`a${at + 1}`]: "*" } : {});
const unmetOf = ({ nodes }) =>
  [...nodes.values()].flatMap(({ id, unmet }) => unmet.map((slot) => `${id.packageName} ${slot}`)).sort();

/** Unless a shape says otherwise, each `p` wants host 1, each `q` wants host 2, and every `p` ends up unmet. */
const shapes = {
  "each in its own scope": (size) => ({
    root: needs(all(size, "a")),
    bundles: each(size, (at) => [[`a${at}@1`, needs({ [`p${at}`]: "1", host: "3" })]]),
  }),
  "in one scope": (size) => ({ root: ["a"], bundles: { "a@1": needs({ ...all(size, "p"), host: "3" }) } }),
  "below a spec with several versions": (size) => ({
    root: "a",
    bundles: each(3, (at) => [[`a@${at + 1}`, needs({ ...all(size, "p"), host: "3" })]]),
  }),
  "down a chain": (size) => ({
    root: ["a0"],
    bundles: each(size, (at) => [[`a${at}@1`, needs({ ...next(at, size), [`p${at}`]: "1", host: "3" })]]),
  }),
  "down a chain that hands on the root's host": (size) => ({
    root: needs({ a0: "1", host: ">1" }),
    bundles: each(size, (at) => [
      [`a${at}@1`, { ...needs({ ...next(at, size), [`p${at}`]: "1" }), ...peers({ host: "*" }) }],
    ]),
  }),
  "down a chain of peers": (size) => ({
    root: ["a"],
    bundles: {
      "a@1": needs({ p0: "1", host: "3" }),
      ...each(size - 1, (at) => [[`p${at}@1`, peers({ [`p${at + 1}`]: "1", host: "1" })]]),
    },
  }),
  "in the project's own scope, with lenient peers": (size) => ({
    root: needs({ ...all(size, "p"), host: "3" }),
    options: LENIENT,
  }),
  "of which no version exists, with lenient peers": (size) => ({
    root: needs(all(size, "p")),
    bundles: plugins(size, "p", "9"),
    options: LENIENT,
  }),
  "where each version has another clash": (size) => ({
    root: needs(all(size, "a")),
    bundles: each(size, (at) => [
      [`a${at}@1`, needs({ [`q${at}`]: "1", host: "3" })],
      [`a${at}@2`, needs({ [`p${at}`]: "1", host: "3" })],
    ]),
  }),
  "where an older version has one clash fewer": (size) => ({
    root: needs(all(size, "a")),
    bundles: each(size, (at) => [
      [`a${at}@1`, needs({ [`p${at}`]: "1", host: "3" })],
      [`a${at}@2`, needs({ [`p${at}`]: "1", [`q${at}`]: "1", host: "3" })],
    ]),
  }),
  "beside as many that an older version avoids": (size) => ({
    root: needs(all(size, "a", "b")),
    bundles: each(size, (at) => [
      [`a${at}@1`, needs({ [`p${at}`]: "1", host: "3" })],
      [`b${at}@1`, needs({ [`q${at}`]: "1", host: "2" })],
      [`b${at}@2`, needs({ [`q${at}`]: "1", host: "3" })],
    ]),
  }),
};

const universeOf = (size, bundles) => ({
  ...HOSTS,
  ...plugins(size, "p", "1"),
  ...plugins(size, "q", "2"),
  ...bundles,
});

/** Resolves a shape at two sizes. Four times the size must take no more than about four times the tries. */
async function resolveInLinearWork(shape) {
  const [small, large] = await Promise.all(
    [15, 60].map(async (size) => {
      const { root, bundles, options } = shape(size);
      let tries = 0;
      const logger = { enterVersion: () => tries++, dependencyVersionRangeMismatchForPinnedBundle: () => tries++ };
      const outcome = await resolve(root, universeOf(size, bundles), { ...options, logger }).catch((error) => error);
      return { outcome, tries, size };
    }),
  );
  expect(large.tries / small.tries).toBeLessThan(5);
  return large;
}

describe("the work grows no faster than the number of", () => {
  test.each(Object.entries(shapes))("unmet peers %s", async (_, shape) => {
    const { outcome, size } = await resolveInLinearWork(shape);
    expect(unmetOf(outcome)).toEqual(Array.from({ length: size }, (_, at) => `p${at} host`).sort());
  });

  test("clashes between two peers, of which one is met", async () => {
    const { outcome, size } = await resolveInLinearWork((size) => ({
      root: needs(all(size, "a")),
      bundles: each(size, (at) => [[`a${at}@1`, needs({ [`p${at}`]: "1", [`q${at}`]: "1", host: "*" })]]),
    }));
    expect([unmetOf(outcome).length, faultsOf(outcome)]).toEqual([size, []]);
  });

  test("clashes that older versions avoid, with none waived", async () => {
    const { outcome } = await resolveInLinearWork((size) => ({
      root: needs(all(size, "a")),
      bundles: each(size, (at) =>
        [1, 2].map((host) => [`a${at}@${host}`, needs({ [`p${at}`]: "1", host: `${host}` })]),
      ),
    }));
    expect([unmetOf(outcome), at(outcome, "a7")]).toEqual([[], "a7@1"]);
  });

  test("clashes above a failure that no waiver mends", async () => {
    const { outcome, size } = await resolveInLinearWork((size) => ({
      root: ["a0"],
      bundles: each(size, (at) => [[`a${at}@1`, needs({ [`a${at + 1}`]: "1", [`p${at}`]: "1", host: "3" })]]),
    }));
    expect(outcome.proof).toContainEqual(expect.objectContaining({ kind: "lacks", bundle: `a${size}` }));
  });
});

test("among many clashes, one plugin that disagrees with all the rest is the only one of them to go unmet", async () => {
  const { root, bundles } = shapes["each in its own scope"](5);
  const odd = { "z@1": needs({ o: "1", ...all(20, "q"), host: "*" }), "o@1": peers({ host: "1" }) };
  const resolution = await resolve(needs({ ...root.dependencies, z: "1" }), universeOf(20, { ...bundles, ...odd }));
  expect(unmetOf(resolution).filter((peer) => !peer.startsWith("p"))).toEqual(["o host"]);
});

test("many clashes in bundles do not excuse one in the project's own scope", async () => {
  const { root, bundles } = shapes["each in its own scope"](10);
  const error = await failureOf(needs({ ...root.dependencies, q0: "1", host: "3" }), universeOf(10, bundles));
  expect(error.message).toContain("q0");
});
