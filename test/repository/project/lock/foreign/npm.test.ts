import { describe, expect, test } from "vitest";
import { COMMIT, expectLock, expectRefusal, HASH, OTHER_HASH, read, SHA1 } from "./locks.js";

const URL = "https://example.com/a.tgz";
const lockOf = (packages: object, lockfileVersion = 3) => ({ "package-lock.json": { lockfileVersion, packages } });
const asking = (spec: string, entry: object) => ({ "": { dependencies: { a: spec } }, "node_modules/a": entry });

describe("formats 2 and 3", () => {
  test.each([
    { spec: "^1", entry: { resolved: URL }, to: "a@1.0.0" },
    { spec: "latest", entry: { version: "v1.0.0+build" }, to: "a@1.0.0" },
    { spec: "npm:@s/b@^1", entry: { name: "@s/b" }, to: "@s/b@1.0.0" },
    { spec: `${URL}#0123`, entry: { resolved: `${URL}#0123` }, to: URL },
    { spec: "file:./v/a.tgz", entry: { resolved: "file:./v/a.tgz" }, to: "file:v/a.tgz" },
  ])("$spec leads to $to, with its hash", async ({ spec, entry, to }) => {
    const lock = await read(lockOf(asking(spec, { version: "1.0.0", integrity: `${SHA1} ${HASH}`, ...entry })));
    expectLock(lock, [`link:. > a (${spec}) > ${to}`], { [to]: HASH });
  });

  test("takes no hash for a commit", async () => {
    const entry = { version: "1.0.0", resolved: `git+ssh://git@example.com/u/a.git#${COMMIT}`, integrity: HASH };
    expectLock(await read(lockOf(asking("u/a#main", entry), 2)), [`link:. > a (u/a#main) > commit:${COMMIT}`]);
  });

  test("knows a URL that an override asked for", async () => {
    const files = lockOf(asking("^1", { version: "1.0.0", resolved: URL }));
    expectLock(await read(files, { ".": { overrides: { b: { a: URL } } } }), [`link:. > a (^1) > ${URL}`]);
  });

  test.each([
    {
      name: "finds the nearest copy, and gives the edges of each copy of a version once",
      packages: {
        "": { dependencies: { a: "1" }, devDependencies: { "@s/b": "1" } },
        "node_modules/a": { version: "1.0.0", dependencies: { c: "*", "@s/b": "1" } },
        "node_modules/c": { version: "1.0.0" },
        "node_modules/@s/b": { version: "1.0.0", dependencies: { a: "1" } },
        "node_modules/@s/b/node_modules/a": { version: "1.0.0", dependencies: { c: "*", "@s/b": "1" } },
        "node_modules/@s/b/node_modules/c": { version: "2.0.0" },
      },
      edges: [
        "link:. > a (1) > a@1.0.0",
        "link:. > @s/b (1) > @s/b@1.0.0",
        "@s/b@1.0.0 > a (1) > a@1.0.0",
        "a@1.0.0 > @s/b (1) > @s/b@1.0.0",
        "a@1.0.0 > c (*) > c@1.0.0",
        "a@1.0.0 > c (*) > c@2.0.0",
      ],
    },
    {
      name: "follows peers and optional dependencies that are there",
      packages: {
        "node_modules/a": {
          version: "1.0.0",
          optionalDependencies: { b: "1", absent: "1" },
          peerDependencies: { c: "1", unmet: "1" },
          peerDependenciesMeta: { d: { optional: true } },
        },
        "node_modules/b": { version: "1.0.0", optional: true, dependencies: { forgotten: "1" } },
        "node_modules/c": { version: "1.0.0" },
        "node_modules/d": { version: "1.0.0" },
        "node_modules/absent": { optional: true },
      },
      edges: ["a@1.0.0 > b (1) > b@1.0.0", "a@1.0.0 > c (1) > c@1.0.0", "a@1.0.0 > d > d@1.0.0"],
    },
    {
      name: "links members and folders, which look upwards from where they are",
      packages: {
        "": { dependencies: { m: "1", out: "file:../out" } },
        "node_modules/m": { link: true, resolved: "apps/m" },
        "node_modules/out": { link: true, resolved: "../out" },
        "node_modules/top": { link: true, resolved: "" },
        "node_modules/a": { version: "1.0.0" },
        "apps/node_modules/a": { version: "2.0.0" },
        "apps/m": { devDependencies: { a: "2", top: "*" } },
        "../out": { dependencies: { a: "1" } },
      },
      edges: [
        "link:. > m (1) > link:apps/m",
        "link:. > out (file:../out) > link:../out",
        "link:apps/m > a (2) > a@2.0.0",
        "link:apps/m > top (*) > link:.",
      ],
    },
    {
      name: "skips what a tarball bundles, but not what the project does",
      packages: {
        "": { dependencies: { own: "1" }, bundleDependencies: ["own"] },
        "node_modules/own/node_modules/a": { version: "2.0.0", inBundle: true },
        "node_modules/own": { version: "1.0.0", inBundle: true, dependencies: { a: "2" } },
        "node_modules/a": { version: "1.0.0" },
        "node_modules/fat": { version: "1.0.0", dependencies: { a: "1" }, bundleDependencies: ["a"] },
        "node_modules/fat/node_modules/a": { version: "1.1.0", inBundle: true, dependencies: { own: "1" } },
      },
      edges: ["link:. > own (1) > own@1.0.0", "own@1.0.0 > a (2) > a@2.0.0"],
    },
    {
      name: "takes the names of an object's own parts as any other",
      packages: {
        "": { dependencies: { ["__proto__"]: "1", constructor: "1" }, optionalDependencies: { toString: "1" } },
        "node_modules/__proto__": { version: "1.0.0" },
        "node_modules/constructor": { version: "1.0.0" },
      },
      edges: ["link:. > __proto__ (1) > __proto__@1.0.0", "link:. > constructor (1) > constructor@1.0.0"],
    },
  ])("$name", async ({ packages, edges }) => {
    expectLock(await read(lockOf(packages)), edges);
  });

  test("keeps the stronger of two copies' hashes", async () => {
    const copy = (integrity: string) => ({ name: "a", version: "1.0.0", integrity });
    const packages = { "node_modules/a": copy(SHA1), "node_modules/b": copy(HASH), "node_modules/c": copy(SHA1) };
    expect([...(await read(lockOf(packages))).hashes]).toEqual([["a@1.0.0", HASH]]);
  });

  test.each<[string, object]>([
    ['"." needs "a", which has no entry', { "": { dependencies: { a: "1" } } }],
    ['"node_modules/a" needs "b"', asking("1", { version: "1.0.0", dependencies: { b: "1" } })],
    ['"node_modules/a" needs "lib"', asking("1", { link: true, resolved: "lib" })],
    ['"node_modules/a" has "one", which is not a version', asking("1", { version: "one" })],
    ['"version" of "node_modules/a" must be a string', asking("1", {})],
    [
      '"node_modules/a" has "sha512-AA", which is not a hash',
      asking("1", { version: "1.0.0", integrity: "sha512-AA" }),
    ],
    ["names no commit", asking("1", { version: "1.0.0", resolved: "git://example.com/a#main" })],
    ['"node_modules/a" must be an object', { "node_modules/a": null }],
    ['"dependencies" of "." must be an object', { "": { dependencies: 1 } }],
    ["nested more than 200 deep", { ["node_modules/a/".repeat(201)]: { version: "1.0.0" } }],
    [
      '"node_modules/b" gives a@1.0.0 a second hash',
      {
        "node_modules/a": { version: "1.0.0", integrity: HASH },
        "node_modules/b": { name: "a", version: "1.0.0", integrity: OTHER_HASH },
      },
    ],
  ])("refuses: %s", async (reason, packages) => {
    await expectRefusal(lockOf(packages), reason);
  });
});

describe("format 1", () => {
  const nested = (dependencies: object) => ({ "package-lock.json": { lockfileVersion: 1, dependencies } });

  test.each([
    { entry: { version: "1.0.0", resolved: URL }, to: "a@1.0.0" },
    { entry: { version: "npm:@s/b@1.0.0" }, to: "@s/b@1.0.0" },
    { entry: { version: URL }, to: URL },
    { entry: { version: "file:v/a.tgz" }, to: "file:v/a.tgz" },
    { entry: { version: "file:v/a" }, to: "link:v/a" },
    { entry: { version: `github:u/a#${COMMIT}` }, to: `commit:${COMMIT}` },
    { entry: { version: "1.0.0", resolved: `git://example.com/a#${COMMIT}` }, to: `commit:${COMMIT}` },
  ])("$entry.version is $to", async ({ entry, to }) => {
    const lock = await read(nested({ a: entry }), { ".": { dependencies: { a: "*", added: "*" } } });
    expectLock(lock, [`link:. > a > ${to}`]);
  });

  test("reads nested copies, members and their tarballs, and skips what is bundled", async () => {
    const files = nested({
      a: {
        version: "1.0.0",
        integrity: SHA1,
        requires: { b: "2", c: "1", optional: "1" },
        dependencies: {
          b: { version: "2.0.0", requires: { c: "1" } },
          c: { version: "1.1.0", bundled: true },
        },
      },
      b: { version: "1.0.0" },
      c: { version: "1.0.0" },
      m: { version: "file:apps/m", requires: { t: "file:../../t.tgz" } },
      t: { version: "file:../../t.tgz" },
    });
    const edges = [
      "a@1.0.0 > b (2) > b@2.0.0",
      "link:apps/m > b > b@1.0.0",
      "link:apps/m > t (file:../../t.tgz) > file:t.tgz",
    ];
    expectLock(await read(files, { "apps/m": { devDependencies: { b: "1" } } }), edges, { "a@1.0.0": SHA1 });
  });

  test("refuses endless nesting", async () => {
    const text = `{"dependencies":${'{"a":{"version":"1.0.0","dependencies":'.repeat(20_000)}{}${"}}".repeat(20_000)}}`;
    await expectRefusal({ "npm-shrinkwrap.json": text }, "nested more than 200 deep");
  });
});
