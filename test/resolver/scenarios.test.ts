import { describe, expect, test } from "vitest";
import { Manifest } from "../../bundle/manifest.js";
import { faultsOf } from "./referee.js";
import { at, failureOf, needs, optional, optionalPeers, peers, picksOf, resolve, shares } from "./universe.js";

const hidden = (range) => ({ range, private: true });
const maybe = (range) => ({ range, optional: true });
const X = { "x@1": {}, "x@2": {}, "x@3": {} };

/** `picks` is every node but the root, or null for no answer. `links` gives what paths of names lead to. */
function scenarios(title, table) {
  describe(title, () => {
    for (const [name, { root, bundles, picks, links = {}, ...options }] of Object.entries(table)) {
      test(name, async () => {
        if (picks === null) return expect((await failureOf(root, bundles, options)).code).toBe("UNSATISFIABLE");
        const resolution = await resolve(root, bundles, options);
        expect(picksOf(resolution)).toBe(picks);
        for (const [path, id] of Object.entries(links)) expect(at(resolution, path), path).toBe(id);
      });
    }
  });
}

scenarios("visibility", {
  "a private dependency may differ from a copy elsewhere": {
    root: shares({ a: "1", x: "2" }),
    bundles: { ...X, "a@1": shares({ x: hidden("1") }) },
    picks: "a@1 x@1 x@2",
  },
  "a public one may not, so its dependent steps back": {
    root: shares({ a: "*", x: "1" }),
    bundles: { ...X, "a@1": shares({ x: "1" }), "a@2": shares({ x: "2" }) },
    picks: "a@1 x@1",
  },
  "a clash two private levels down holds back what the root shares": {
    root: shares({ x: "*", a: "1" }),
    bundles: {
      ...X,
      "a@1": shares({ x: "*", b: hidden("1") }),
      "b@1": shares({ x: "*", c: hidden("1") }),
      "c@1": shares({ x: "[1, 2]" }),
    },
    picks: "a@1 b@1 c@1 x@2",
  },
  "one version with two closures is two nodes": {
    root: needs({ a: "1", b: "1" }),
    bundles: { ...X, "a@1": needs({ p: "1", x: "1" }), "b@1": needs({ p: "1", x: "2" }), "p@1": peers({ x: "*" }) },
    picks: "a@1 b@1 p@1 p@1 x@1 x@2",
    links: { "a p x": "x@1", "b p x": "x@2" },
  },
  "a cycle is one node each, however it is entered": {
    root: needs({ a: "1", user: "1" }),
    bundles: { "a@1": peers({ b: "1" }), "b@1": peers({ a: "1" }), "user@1": needs({ b: "1" }) },
    picks: "a@1 b@1 user@1",
  },
  "a private cycle falls with any of its members": {
    root: needs({ a: "*" }),
    bundles: { "a@1": {}, "a@2": needs({ b: "1" }), "b@1": needs({ a: "2", gone: "1" }) },
    picks: "a@1",
  },
  "a cycle back to a spec's bundle is the root": {
    root: "a",
    bundles: { "a@1": needs({ b: "1" }), "b@1": needs({ a: "1" }) },
    picks: "b@1",
  },
  "a bundle may use an older version of its own name": {
    root: needs({ x: "2" }),
    bundles: { "x@1": {}, "x@2": needs({ x: "1" }) },
    picks: "x@1 x@2",
  },
  "a handed-down node mends what no free choice could": {
    root: needs({ a: "1" }),
    bundles: {
      ...X,
      "a@1": { ...needs({ plugin: "1", x: "1" }), ...peers({ kit: "*" }) },
      "kit@1": peers({ host: "1" }),
      "kit@2": {},
      "plugin@1": peers({ host: "1" }),
      "host@1": peers({ x: "2" }),
    },
    picks: "a@1 host@1 kit@1 plugin@1 x@1 x@2",
  },
});

scenarios("what is asked for", {
  "an alias stands beside the real name": {
    root: needs({ x: "3", old: "npm:x@1" }),
    bundles: X,
    picks: "x@1 x@3",
    links: { old: "x@1" },
  },
  "a dist-tag": { root: needs({ x: "lts" }), bundles: X, tags: { x: { lts: "2.0.0" } }, picks: "x@2" },
  "a prerelease only where it is named": {
    root: needs({ x: "^1", y: "^1.0.0-rc.1" }),
    bundles: { "x@1": {}, "x@1.1.0-rc.1": {}, "y@1.0.0-rc.2": {}, "y@1.0.0-rc.10": {}, "y@1.1.0-rc.1": {} },
    picks: "x@1 y@1.0.0-rc.10",
  },
  "or where there is nothing else, and any version will do": {
    root: needs({ x: "*" }),
    bundles: { "x@1.0.0-rc.1": {} },
    tags: { x: { latest: "1.0.0-rc.1" } },
    picks: "x@1.0.0-rc.1",
  },
  "[this] is each version's own": {
    root: shares({ "a-core": "1", a: "*" }),
    bundles: {
      "a@1": shares({ "a-core": "[this]" }),
      "a@2": shares({ "a-core": "[this]" }),
      "a@3": shares({ "a-core": "[this]" }),
      "a-core@1": {},
      "a-core@2": {},
    },
    picks: "a-core@1 a@1",
  },
  "all entries of a list must hold": { root: shares({ x: ["[2)", "(2]"] }), bundles: X, picks: "x@2" },
  "only a project has development dependencies": {
    root: { devDependencies: { a: "1" } },
    bundles: { ...X, "a@1": { devDependencies: { x: "1" }, ...shares({ x: { range: "2", kinds: ["dev"] } }) } },
    picks: "a@1",
  },
  "a kind holds all the way down, beside runtime": {
    root: { ...needs({ x: "1" }), ...shares({ a: { range: "1", kinds: ["build"] } }) },
    bundles: { ...X, "a@1": { ...needs({ x: "2" }), ...shares({ b: { range: "1", kinds: ["build"] } }) }, "b@1": {} },
    kinds: ["build"],
    picks: "a@1 b@1 x@2",
  },
  "when drops what does not apply": {
    root: shares({
      x: [
        { range: "1", when: { node: "<22" } },
        { range: "2", when: { node: ">=22" } },
      ],
      gone: { range: "1", when: { os: ["win32"] } },
    }),
    bundles: X,
    platform: { os: "linux", node: "20.19.0" },
    picks: "x@1",
  },
  "a git dependency or a broken manifest passes a version over": {
    root: needs({ a: "*" }),
    bundles: { "a@1": {}, "a@2": needs({ x: "github:acme/x" }), "a@3": { rookery: { dependencies: 7 } } },
    picks: "a@1",
  },
  "a list of specs is decided in written order": {
    root: ["x", "a"],
    bundles: { ...X, "a@1": shares({ x: "3" }), "a@2": shares({ x: "1" }) },
    picks: "a@1 x@3",
  },
  "a nameless root does not take the place of a bundle called root": {
    root: ["a"],
    bundles: { "a@1": peers({ root: "2" }), "root@2": {} },
    picks: "a@1 root@2",
  },
});

scenarios("which answer", {
  "the latest tag goes before a higher version": {
    root: needs({ x: "*" }),
    bundles: X,
    tags: { x: { latest: "2.0.0" } },
    picks: "x@2",
  },
  "a deprecated version, or one for another Node, goes last": {
    root: needs({ x: "*", y: "*" }),
    bundles: {
      ...{ "x@1": {}, "x@2": { engines: { node: ">=99" } }, "x@3": { deprecated: "no" } },
      ...{ "y@1": { deprecated: "no" }, "y@2": { engines: { node: ">=99" } } },
    },
    picks: "x@1 y@1",
  },
  "the root's version is shared first": {
    root: needs({ a: "1", b: "1", x: "1" }),
    bundles: { ...X, "a@1": needs({ x: "2" }), "b@1": needs({ x: "*" }) },
    picks: "a@1 b@1 x@1 x@2",
    links: { "b x": "x@1" },
  },
  "a version from a wrong turn is not shared": {
    root: needs({ a: "*", b: "1" }),
    bundles: {
      ...X,
      "a@1": {},
      "a@2": needs({ x: "1", c: "1" }),
      "c@1": needs({ gone: "1" }),
      "b@1": needs({ x: "*" }),
    },
    picks: "a@1 b@1 x@3",
  },
  "newest shares nothing": {
    root: needs({ a: "1", x: "1" }),
    bundles: { ...X, "a@1": needs({ x: "*" }) },
    prefer: "newest",
    picks: "a@1 x@1 x@3",
  },
  "oldest tests lower bounds": { root: needs({ x: ">=2" }), bundles: X, prefer: "oldest", picks: "x@2" },
  "a locked version goes before all": {
    root: needs({ a: "1", x: "*" }),
    bundles: { ...X, "x@1": { deprecated: "no" }, "a@1": needs({ x: "*" }) },
    locked: {
      root: "app",
      nodes: {
        app: { id: "app@0.9.0", dependencies: { a: "a", x: "two" } },
        a: { id: "a@1.0.0", dependencies: { x: "one" } },
        one: { id: "x@1.0.0", dependencies: {} },
        two: { id: "x@2.0.0", dependencies: {} },
      },
    },
    picks: "a@1 x@1 x@2",
    links: { "a x": "x@1" },
  },
  "a new plugin steps back rather than move its locked host": {
    root: needs({ plugin: "*", x: "*" }),
    bundles: { ...X, "plugin@1": peers({ x: "*" }), "plugin@2": peers({ x: ">=2" }) },
    locked: {
      root: "app",
      nodes: { app: { id: "app@1.0.0", dependencies: { x: "x" } }, x: { id: "x@1.0.0", dependencies: {} } },
    },
    picks: "plugin@1 x@1",
  },
  "in npm's fields a plugin goes before its host": {
    root: needs({ host: "*", plugin: "*" }),
    bundles: { "host@1": {}, "host@2": {}, "plugin@1": peers({ host: "*" }), "plugin@2": peers({ host: "1" }) },
    picks: "host@1 plugin@2",
  },
  ...Object.fromEntries(
    ["host", "zhost"].flatMap((host) => {
      const bundles = {
        ...{ [`${host}@2`]: {}, [`${host}@2.1`]: {}, "preset@0.1": {}, "preset@5": peers({ plugin: "*" }) },
        ...{ "plugin@1": peers({ [host]: "<2.1" }), "a@1": needs({ [host]: "^2", preset: "*" }) },
      };
      const longer = { ...bundles, "plugin@1": peers({ core: "*" }), "core@1": optionalPeers({ [host]: "<2.1" }) };
      const root = bundles["a@1"];
      const picks = (more) => [`${host}@2`, "plugin@1", "preset@5", ...more].sort().join(" ");
      return [
        [`a preset goes before ${host}, its peer's peer`, { root, bundles, picks: picks([]) }],
        [`and before ${host} at the end of a longer chain`, { root, bundles: longer, picks: picks(["core@1"]) }],
        [`and before ${host} below the root`, { root: needs({ a: "1" }), bundles, picks: picks(["a@1"]) }],
      ];
    }),
  ),
  "a spec steps back too": {
    root: "a",
    bundles: { ...X, "a@1": needs({ x: "1" }), "a@2": needs({ x: "9" }) },
    picks: "x@1",
  },
});

scenarios("optional dependencies", {
  "one that cannot be had is left out": {
    root: optional({ gone: "1", a: "1", x: "1" }),
    bundles: { ...X, "a@1": needs({ gone: "1" }) },
    picks: "x@1",
  },
  "one steps back rather than change a version": {
    root: { ...needs({ x: "*" }), ...optional({ a: "*" }) },
    bundles: { ...X, "a@1": peers({ x: "3" }), "a@2": peers({ x: ">3 || 1" }) },
    picks: "a@1 x@3",
  },
  "nor may it change one inside a private scope": {
    root: shares({ a: "1" }),
    bundles: { ...X, "a@1": shares({ x: maybe("*"), b: hidden("1") }), "b@1": shares({ x: "[1, 2]" }) },
    picks: "a@1 b@1 x@2",
    links: { "a x": "x@2" },
  },
  "the root's go first": {
    root: shares({ a: "1", x: maybe("1") }),
    bundles: { ...X, "a@1": shares({ x: maybe("2") }) },
    picks: "a@1 x@1",
    links: { "a x": undefined },
  },
  "a peer leaves room for an optional host": {
    root: { ...needs({ a: "1" }), ...optional({ x: "1" }) },
    bundles: { ...X, "a@1": needs({ p: "1" }), "p@1": peers({ x: "*" }) },
    picks: "a@1 p@1 x@1",
  },
  "one for another platform is left out, with all that needs it": {
    root: optional({ a: "1", x: "*" }),
    bundles: { "a@1": needs({ x: "2" }), "x@1": {}, "x@2": { os: ["darwin"] } },
    platform: { os: "linux" },
    picks: "",
  },
  "a required one for another platform is an error, not a step back": {
    root: needs({ x: "*" }),
    bundles: { "x@1": {}, "x@2": { libc: ["musl"] } },
    platform: { os: "linux", libc: "glibc" },
    picks: null,
  },
});

scenarios("npm's peers", {
  "a peer is what its dependent has, under an alias or as a prerelease": {
    root: needs({ p: "1", x: "npm:fork@2.1.0-rc.1" }),
    bundles: { ...X, "fork@2.1.0-rc.1": {}, "p@1": peers({ x: ">=2" }) },
    picks: "fork@2.1.0-rc.1 p@1",
  },
  "a prerelease that one peer asks for does for another": {
    root: needs({ p: "1", q: "1" }),
    bundles: { ...X, "x@3.1.0-rc.1": {}, "p@1": peers({ x: ">=2" }), "q@1": peers({ x: "3.1.0-rc.1" }) },
    picks: "p@1 q@1 x@3.1.0-rc.1",
  },
  "else it is the root's, whatever is preferred": {
    root: needs({ a: "1", x: "1" }),
    bundles: { ...X, "a@1": needs({ p: "1", q: "1" }), "p@1": peers({ x: "*" }), "q@1": optionalPeers({ x: "*" }) },
    prefer: "newest",
    picks: "a@1 p@1 q@1 x@1",
    links: { "a q x": "x@1" },
  },
  "the root steps back to a prerelease that a deep peer cannot add itself": {
    root: needs({ a: "1", x: "3 || 1.5.0-rc.1" }),
    bundles: { "x@3": {}, "x@1.5.0-rc.1": {}, "a@1": needs({ p: "1" }), "p@1": peers({ x: "1" }) },
    picks: "a@1 p@1 x@1.5.0-rc.1",
  },
  "an optional peer is never added, and must fit where it is seen": {
    root: needs({ p: "1", x: "*" }),
    bundles: { ...X, "y@1": {}, "p@1": optionalPeers({ x: "2", y: "1" }) },
    picks: "p@1 x@2",
  },
  "an optional peer stays unlinked rather than copy the root's node": {
    root: needs({ a: "1", host: "1", x: "2" }),
    bundles: {
      ...X,
      "a@1": needs({ p: "1", x: "1" }),
      "p@1": optionalPeers({ host: "1" }),
      "host@1": peers({ x: "*" }),
    },
    picks: "a@1 host@1 p@1 x@1 x@2",
    links: { "a p host": undefined },
  },
  "an optional peer that one scope has is linked in the others too, so that there is one copy": {
    root: needs({ a: "1", b: "1", p: "1" }),
    bundles: { ...X, "a@1": needs({ p: "1" }), "b@1": needs({ p: "1", x: "1" }), "p@1": optionalPeers({ x: "*" }) },
    picks: "a@1 b@1 p@1 x@1",
    links: { "p x": "x@1", "a p x": "x@1" },
  },
  "one copy gets the optional peers of both scopes, with their own peers": {
    root: needs({ a: "1", b: "1" }),
    bundles: {
      ...{ ...X, "y@1": peers({ z: "*" }), "z@1": {}, "z@2": {}, "p@1": optionalPeers({ x: "*", y: "*" }) },
      ...{ "a@1": needs({ p: "1", x: "1" }), "b@1": needs({ p: "1", y: "1", z: "1" }) },
    },
    picks: "a@1 b@1 p@1 x@1 y@1 z@1",
    links: { "a p y z": "z@1", "b p x": "x@1" },
  },
  "a neighbour that sees the shared peer stays one copy, and so does a plugin of the bundle": {
    root: needs({ a: "1", b: "1", c: "1" }),
    bundles: {
      ...{ ...X, "p@1": optionalPeers({ x: "*" }), "q@1": optionalPeers({ x: "*" }), "plugin@1": peers({ p: "1" }) },
      ...{ "a@1": needs({ plugin: "1", x: "1" }), "b@1": needs({ plugin: "1", q: "1" }), "c@1": needs({ q: "1" }) },
    },
    picks: "a@1 b@1 c@1 p@1 plugin@1 q@1 x@1",
  },
  "two copies stay where the peer would not fit a neighbour": {
    root: needs({ a: "1", b: "1" }),
    bundles: {
      ...{ ...X, "p@1": optionalPeers({ x: "*" }), "q@1": optionalPeers({ x: "2" }) },
      ...{ "a@1": needs({ p: "1", x: "1" }), "b@1": needs({ p: "1", q: "1" }) },
    },
    picks: "a@1 b@1 p@1 p@1 q@1 x@1",
    links: { "b p x": undefined, "b q x": undefined },
  },
  "an optional peer stays unlinked where linking it saves no copy": {
    root: needs({ a: "1", b: "1" }),
    bundles: {
      ...{ ...X, "y@1": {}, "p@1": optionalPeers({ x: "*", y: "*" }) },
      ...{ "a@1": needs({ p: "1", x: "1", y: "1" }), "b@1": needs({ p: "1", x: "2" }) },
    },
    picks: "a@1 b@1 p@1 p@1 x@1 x@2 y@1",
    links: { "b p y": undefined },
  },
  "a peer that is added below a bundle suits that bundle's optional peer": {
    root: needs({ p: "1" }),
    bundles: { ...X, "p@1": { ...needs({ q: "1" }), ...optionalPeers({ x: "<3" }) }, "q@1": peers({ x: "*" }) },
    picks: "p@1 q@1 x@2",
  },
  "what a bundle declares hides its peers' peers": {
    root: needs({ host: "1", plugin: "1", x: "3" }),
    bundles: { ...X, "host@1": peers({ x: "3" }), "plugin@1": { ...needs({ x: "1" }), ...peers({ host: "1" }) } },
    picks: "host@1 plugin@1 x@1 x@3",
  },
  "stepping back lifts no ceiling": {
    root: needs({ p: "*", x: "3" }),
    bundles: { ...X, "p@1": {}, "p@2": peers({ x: "*" }), "p@3": peers({ x: "2" }) },
    picks: null,
  },
  "also where the peer is driven up only later": {
    root: needs({ p: "*", q: "*" }),
    bundles: {
      ...X,
      "p@1": peers({ x: "*" }),
      "p@2": peers({ x: "1" }),
      "q@1": peers({ x: "2" }),
      "q@2": peers({ x: "3" }),
    },
    picks: null,
  },
  "but a step back for another reason sets none": {
    root: needs({ p: "*", x: "*", y: "1" }),
    bundles: { ...X, "y@1": {}, "p@1": peers({ x: "*", y: "1" }), "p@2": peers({ x: "1", y: "2" }) },
    picks: "p@1 x@3 y@1",
  },
  "nor does a version that was never in range": {
    root: needs({ p: "1", x: "3" }),
    bundles: { ...X, "p@1": peers({ x: "*" }), "p@2": peers({ x: "1" }) },
    picks: "p@1 x@3",
  },
  "a clash in the user's own list is a failure": {
    root: ["p", "x@3"],
    bundles: { ...X, "p@1": peers({ x: "1" }) },
    picks: null,
  },
});

describe("somebody else's clash", () => {
  const unmetOf = ({ nodes }) => [...nodes.values()].flatMap(({ id, unmet }) => unmet.map((slot) => `${id} ${slot}`));
  const bundles = { ...X, "a@1": needs({ p: "1", x: "3" }), "p@1": peers({ x: "1" }) };

  test("is linked to what the dependent has, and listed", async () => {
    const resolution = await resolve(needs({ a: "1" }), bundles);
    expect([at(resolution, "a p x"), unmetOf(resolution), faultsOf(resolution)]).toEqual(["x@3", ["p@1.0.0 x"], []]);
  });

  test("fails when strict", async () => {
    expect((await failureOf(needs({ a: "1" }), bundles, { strictPeers: true })).code).toBe("UNSATISFIABLE");
  });

  test("does not excuse one that can be avoided", async () => {
    const more = { "b@1": { ...needs({ q: "1" }), ...peers({ x: "*" }) }, "q@1": peers({ x: "2" }) };
    const resolution = await resolve(needs({ a: "1", b: "1", x: "*" }), { ...bundles, ...more });
    expect([at(resolution, "x"), unmetOf(resolution)]).toEqual(["x@2", ["p@1.0.0 x"]]);
  });

  test("between two peers leaves only one unmet", async () => {
    const resolution = await resolve("a", {
      ...bundles,
      "a@1": needs({ p: "1", q: "1", x: "*" }),
      "q@1": peers({ x: "2" }),
    });
    expect(unmetOf(resolution)).toHaveLength(1);
  });
});

scenarios("overrides", {
  "replace a range everywhere": {
    root: { ...needs({ a: "1" }), overrides: { x: "3" } },
    bundles: { ...X, "a@1": needs({ x: "1" }) },
    picks: "a@1 x@3",
  },
  "the option goes before the manifest, and may be an alias": {
    root: { ...needs({ x: "1" }), overrides: { x: "3" } },
    bundles: { ...X, "fork@1": {} },
    overrides: { x: "npm:fork@1" },
    picks: "fork@1",
  },
  "$name is the way past a wrong peer range": {
    root: { ...needs({ p: "1", x: "3" }), overrides: { p: { x: "$x" } } },
    bundles: { ...X, "p@1": peers({ x: "1" }) },
    picks: "p@1 x@3",
  },
  "nested ones hold below their parent only, and copy nothing that they leave alone": {
    root: { ...needs({ a: "1", b: "1", y: "1" }), overrides: { a: { ".": "2", x: "3" } } },
    bundles: { ...X, "y@1": {}, "a@2": needs({ b: "1", y: "1" }), "b@1": needs({ x: "1" }) },
    picks: "a@2 b@1 b@1 x@1 x@3 y@1",
    links: { "a b x": "x@3", "b x": "x@1" },
  },
  "nested ones reach what their parent's peers add": {
    root: { ...needs({ a: "1", x: "3" }), overrides: { a: { x: "3" } } },
    bundles: { ...X, "a@1": peers({ p: "1" }), "p@1": peers({ x: "1" }) },
    picks: "a@1 p@1 x@3",
  },
  "a key with a range selects the dependencies that it overlaps": {
    root: { ...needs({ a: "1", b: "1" }), overrides: { "x@<2": "3" } },
    bundles: { ...X, "a@1": needs({ x: "1" }), "b@1": needs({ x: "2" }) },
    picks: "a@1 b@1 x@2 x@3",
  },
  "those of a spec's bundle are ignored": {
    root: "a",
    bundles: { ...X, "a@1": { ...needs({ x: "1" }), overrides: { x: "3" } } },
    picks: "x@1",
  },
});

describe("what a host lends", () => {
  const manifest = Manifest.from({ name: "x", version: "2.1.0-dev", dependencies: { gone: "1" } });
  const lent = new Map([["x", { manifest, folder: "/host/x" }]]);

  test("is a leaf that the root sees, and that every dependency gets whose range fits", async () => {
    const bundles = { ...X, "a@1": needs({ x: "^2", b: "1" }), "b@1": needs({ x: "^1" }) };
    const resolution = await resolve(["a"], bundles, { lent, prefer: "newest" });
    expect(["x", "a x", "a b x"].map((path) => at(resolution, path))).toEqual(["x@2.1.0-dev", "x@2.1.0-dev", "x@1"]);
    expect(resolution.root.dependencies.get("x").node).toMatchObject({ storage: "host", lentFrom: "/host/x" });
  });

  test("makes a plugin step back, also for a public dependency further down", async () => {
    const bundles = { ...X, "a@1": peers({ x: "^2" }), "a@2": needs({ b: "1" }), "b@1": shares({ x: "3" }) };
    expect(picksOf(await resolve(["a"], bundles, { lent }))).toBe("a@1 x@2.1.0-dev");
  });

  test("or is named in the failure", async () => {
    const { message } = await failureOf(["a"], { ...X, "a@1": peers({ x: "^3" }) }, { lent });
    expect(message).toContain("The host lends x 2.1.0-dev");
  });
});

describe("for several platforms at once", () => {
  const on = (os, range) => ({ range, when: { os: [os] } });

  test("nothing is left out, and a conditional edge says where it applies", async () => {
    const root = { ...optional({ x: "1" }), ...shares({ y: on("darwin", "1") }) };
    const resolution = await resolve(root, { "x@1": { os: ["aix"] }, "y@1": {} }, { platforms: "all" });
    expect(picksOf(resolution)).toBe("x@1 y@1");
    expect(resolution.root.dependencies.get("y").dependency.conditions).toEqual([{ os: ["darwin"] }]);
  });

  test("conditions that cannot hold together fail, until the platforms are listed", async () => {
    const root = shares({ x: [on("darwin", "1"), on("linux", "2")] });
    expect((await failureOf(root, X, { platforms: "all" })).message).toContain("rookery.platforms");
    expect(picksOf(await resolve(root, X, { platforms: [{ os: "linux" }, { os: "win32" }] }))).toBe("x@2");
  });
});
