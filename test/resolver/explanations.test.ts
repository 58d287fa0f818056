import { describe, expect, test } from "vitest";
import { failureOf, needs, optional, peers, resolve, shares } from "./universe.js";

const X = { "x@1": {}, "x@2": {}, "x@3": {} };
const linesOf = ({ message, hint }) => [...message.split("\n"), ...(hint?.split("\n") ?? [])];

describe("a failure", () => {
  test("says who needs what, with versions folded, and shows what was found to help", async () => {
    const error = await failureOf(needs({ p: "^2", x: "^3" }), {
      ...X,
      ...{
        "p@1": peers({ x: "^3" }),
        "p@2": peers({ x: "^4" }),
        "p@2.1": peers({ x: "^4" }),
        "p@2.2": peers({ x: "^4" }),
      },
      ...{ "p@2.3": peers({ x: "^4.1 || ^5" }), "x@4.1": {} },
    });
    expect(linesOf(error)).toEqual([
      "The dependencies of app cannot be resolved:",
      "  app needs p ^2.",
      "  app needs x ^3.",
      "  p 2.3.0 needs x ^4.1 || ^5 as a peer; 2.0.0 to 2.2.0 need ^4.",
      "  So no one version of x suits them all.",
      "Changing p to ^1.0.0, or x to ^4.1.0 gives an answer.",
      'If that range is too strict, "overrides": {"p":{"x":"$x"}} gives an answer.',
    ]);
    expect(error.proof).toContainEqual(
      expect.objectContaining({ kind: "needs", bundle: "p", versions: [["2.0.0", "2.2.0"]], range: "^4", peer: true }),
    );
    expect(error.suggestions[0]).toEqual({ kind: "range", dependency: "p", range: "^1.0.0" });
  });

  test.for([
    [20, "  n9 1.0.0 needs n10 1."],
    [21, "  (1 more step)"],
    [22, "  (2 more steps)"],
  ])("keeps both ends of a proof of %i sentences", async ([count, middle]) => {
    const chain = Array.from({ length: count - 2 }, (_, at) => [`n${at}@1`, needs({ [`n${at + 1}`]: "1" })]);
    const lines = linesOf(await failureOf(needs({ n0: "1" }), Object.fromEntries(chain))).slice(1);
    expect(lines).toHaveLength(Math.min(count, 21));
    expect([lines[10], lines.at(-1)]).toEqual([middle, `  There is no bundle named n${count - 2}.`]);
  });

  test("suggests nothing that does not help", async () => {
    const error = await failureOf(needs({ a: "^1" }), { "a@1": needs({ gone: "^1" }), "a@2": needs({ lost: "^1" }) });
    expect(linesOf(error).slice(1)).toEqual([
      "  app needs a ^1.",
      "  a 1.0.0 needs gone ^1.",
      "  There is no bundle named gone.",
    ]);
  });

  test.each([
    ["the root's own plugin", needs({ plugin: "^1", x: "2" }), "Pinning plugin to 1.0.0 lifts the ceiling"],
    [
      "one that comes as a peer",
      needs({ kit: "1", x: "2" }),
      'The pin "overrides": {"plugin":"1.0.0"} lifts the ceiling',
    ],
  ])("names the rule of ceilings, and offers to pin %s", async (_, root, hint) => {
    const plugins = { "plugin@1.0": peers({ x: "*" }), "plugin@1.1": peers({ x: "^1" }) };
    const failure = await failureOf(root, { ...X, ...plugins, "kit@1": peers({ plugin: "^1" }) });
    expect(failure.message).toContain("by the rule that stepping back lifts no ceiling");
    expect(failure.hint).toContain(hint);
  });

  test.each([
    [
      "a ceiling",
      needs({ p: "*", x: "3" }),
      { ...X, "p@1": {}, "p@2": peers({ x: "<3" }) },
      "Older versions of p are refused too",
    ],
    ["a range with no version", needs({ x: "^9" }), X, "No version of x matches ^9; the newest is 3.0.0."],
    ["a git dependency", needs({ x: "github:acme/x" }), X, "github:acme/x is not a version range"],
    [
      "a version passed over",
      needs({ a: "1" }),
      { "a@1": { rookery: 1 } },
      "a 1.0.0 is passed over: a@1.0.0: rookery must be an object.",
    ],
    [
      "both sides, also where no version could suit one",
      needs({ p: "1", x: "^1" }),
      { "x@1": {}, "p@1": peers({ x: "^2" }) },
      "app needs x ^1.",
    ],
    ["the root's own version", needs({ p: "1" }), { "p@1": peers({ app: "^2" }) }, "The root itself is app 1.0.0."],
    [
      "ranges as they were written",
      shares({ a: "[1.0, 2.0)", x: "3" }),
      { ...X, "a@1": shares({ x: "{1 | 2}" }) },
      "a 1.0.0 needs x {1 | 2} in public.",
    ],
    [
      "the links through which a private scope sees a name",
      shares({ a: "1", x: "3" }),
      { ...X, "a@1": shares({ b: "1", x: { range: "1", private: true } }), "b@1": shares({ x: "*" }) },
      "b 1.0.0 needs x * in public.",
    ],
    ["another platform", needs({ x: "1" }), { "x@1": { os: ["aix"] } }, "x 1.0.0 is for os aix, not"],
  ])("names %s", async (_, root, bundles, words) => {
    expect((await failureOf(root, bundles)).message).toContain(words);
  });

  test("stays short when the proof is long", async () => {
    const chain = Object.fromEntries(
      Array.from({ length: 300 }, (_, at) => [`c${at}@1`, needs({ [`c${at + 1}`]: "1" })]),
    );
    const error = await failureOf(needs({ c0: "1" }), chain);
    expect([linesOf(error).length, linesOf(error).at(-1), error.proof.length]).toEqual([
      22,
      "  There is no bundle named c300.",
      302,
    ]);
  });

  test.each([
    ["gone", "There is no bundle named gone"],
    ["x@9", "No version of x matches 9"],
    [["x", "gone"], "There is no bundle named gone"],
  ])("to find the spec %s is BUNDLE_NOT_FOUND", async (root, message) => {
    expect(await failureOf(root, X)).toMatchObject({ code: "BUNDLE_NOT_FOUND", message });
  });
});

describe("a resolution", () => {
  test("lists what was held back, and by whom", async () => {
    const { heldBack } = await resolve(needs({ p: "*", x: "*" }), { ...X, "p@1": peers({ x: "<3" }), "p@0.1": {} });
    const reason = "p 1.0.0 needs x <3 as a peer. p 1.0.0 was chosen first.";
    expect(heldBack).toMatchObject([{ name: "x", version: "2.0.0", best: "3.0.0", reason }]);
  });

  test("lists a spec that stepped back, with why the newer version was passed over", async () => {
    const { heldBack } = await resolve("a", { "a@1": {}, "a@2": needs({ x: "file:../x" }) });
    expect(heldBack).toMatchObject([{ name: "a", best: "2.0.0", reason: expect.stringContaining("file:../x") }]);
  });

  test("lists the optional dependencies that it left out", async () => {
    const { omitted } = await resolve(optional({ gone: "1", x: "1" }), { "x@1": { cpu: ["mips"] } });
    expect(omitted).toMatchObject([
      {
        dependent: "app@1.0.0",
        name: "gone",
        forOtherPlatform: false,
        reason: "app needs gone 1. There is no bundle named gone.",
      },
      { name: "x", forOtherPlatform: true },
    ]);
  });

  test.each([
    [needs({ x: "*" }), X, {}, []],
    [needs({ x: "^2" }), X, {}, ["app needs x ^2. The newest, 3.0.0, is outside that range."]],
    [
      needs({ x: "*" }),
      { ...X, "x@3": { deprecated: "Use y." } },
      {},
      ["3.0.0 would fit, but it is deprecated: Use y."],
    ],
    [needs({ x: "*" }), X, { tags: { x: { latest: "2.0.0" } } }, ["3.0.0 would fit, but the latest tag is on 2.0.0."]],
    [
      needs({ x: "*" }),
      { ...X, "x@3": { engines: { node: ">=24" } } },
      { platform: { node: "22.0.0" } },
      ["3.0.0 would fit, but it needs Node >=24, not 22.0.0."],
    ],
    [
      needs({ a: "1", x: "1" }),
      { ...X, "a@1": needs({ x: "*" }) },
      {},
      [
        "app needs x 1. The newest, 3.0.0, is outside that range.",
        "3.0.0 would fit, but 1.0.0 was already chosen and is shared.",
      ],
    ],
  ])("says why a bundle is not newer (%#)", async (root, bundles, options, reasons) => {
    const [{ notNewer }] = (await resolve(root, bundles, options)).why("x");
    expect(notNewer.map(({ reason }) => reason)).toEqual(reasons);
  });

  test("gives each path to a bundle, and stops where they are too many", async () => {
    const rung = (at) => needs({ [`l${at}`]: "1", [`r${at}`]: "1" });
    const ladder = Array.from({ length: 30 }, (_, at) =>
      ["l", "r"].map((side) => [`${side}${at}@1`, at < 29 ? rung(at + 1) : {}]),
    );
    const resolution = await resolve(rung(0), Object.fromEntries(ladder.flat()));
    const [[near], [far]] = [resolution.why("l1"), resolution.why("l29")];
    const paths = near.paths.map((path) => path.map(({ id }) => id.packageName).join(" "));
    expect([paths.sort(), near.morePaths]).toEqual([["app l0 l1", "app r0 l1"], false]);
    expect([far.paths.length, far.morePaths]).toEqual([50, true]);
  });

  test("the paths that it gives are the shortest", async () => {
    const names = Array.from({ length: 60 }, (_, at) => `n${at}`);
    const bundles = {
      ...Object.fromEntries(names.map((name) => [`${name}@1`, needs({ x: "1" })])),
      "a@1": needs({ x: "1", ...Object.fromEntries(names.map((name) => [name, "1"])) }),
      "b@1": needs({ x: "1", ...Object.fromEntries(names.map((name) => [name, "1"])) }),
    };
    const [{ paths }] = (await resolve(needs({ a: "1", b: "1" }), { ...X, ...bundles })).why("x");
    expect(paths.slice(0, 3).map(({ length }) => length)).toEqual([3, 3, 4]);
  });

  test.for([50, 51])("says whether there are more than 50 paths: %i", async (count) => {
    const names = Array.from({ length: count }, (_, at) => `n${at}`);
    const bundles = Object.fromEntries(names.map((name) => [`${name}@1`, needs({ x: "1" })]));
    const resolution = await resolve(needs(Object.fromEntries(names.map((name) => [name, "1"]))), { ...X, ...bundles });
    const [{ paths, morePaths }] = resolution.why("x");
    expect([paths.length, morePaths]).toEqual([50, count > 50]);
  });

  test("keys a node by its domain, whatever changes privately below it", async () => {
    const bundles = {
      ...X,
      "p@1": { ...peers({ x: "1" }), ...needs({ y: "*" }) },
      "q@1": peers({ p: "1" }),
      "y@1": {},
    };
    const keysOf = async (more) =>
      Object.keys((await resolve(needs({ q: "1" }), { ...bundles, ...more })).toJSON().nodes);
    const [before, after] = [await keysOf({}), await keysOf({ "y@2": {} })];
    expect(before).toEqual([
      "app@1.0.0",
      "p@1.0.0(x@1.0.0)",
      expect.stringMatching(/^q@1.0.0\(p@1.0.0\)#\w{8}$/),
      "x@1.0.0",
      "y@1.0.0",
    ]);
    expect(after).toEqual(before.with(4, "y@2.0.0"));
  });
});
