import { test } from "vitest";
import { COMMIT, expectLock, expectRefusal, HASH, read } from "./locks.js";

const URL = "https://example.com/a.tgz";

/** The member `apps/m` asks for `a`. */
function lockOf(spec: string, packages: object, fields: object = {}) {
  const workspaces = { "": {}, "apps/m": { name: "@s/m", dependencies: { a: spec } } };
  const all = { "@s/m": ["@s/m@workspace:apps/m"], ...packages };
  return { "bun.lock": { lockfileVersion: 1, workspaces, packages: all, ...fields } };
}

test.each([
  { spec: "^1", entry: ["a@1.0.0", URL, {}, HASH], to: "a@1.0.0", isHashed: true },
  { spec: "npm:@s/b@1", entry: ["@s/b@1.0.0", "", {}, HASH], to: "@s/b@1.0.0", isHashed: true },
  { spec: "1.0.0", entry: ["a@1.0.0", "", {}, ""], to: "a@1.0.0" },
  { spec: URL, entry: [`a@${URL}`, {}, HASH], to: URL, isHashed: true },
  { spec: "file:../../a.tgz", entry: ["a@../../a.tgz", {}, HASH], to: "file:a.tgz", isHashed: true },
  { spec: "file:../../v/a", entry: ["a@file:v/a", {}], to: "file:v/a" },
  { spec: "link:../a", entry: ["a@link:../a", {}], to: "link:apps/a" },
  { spec: "workspace:*", entry: ["a@workspace:libs/a"], to: "link:libs/a" },
  { spec: "file:../..", entry: ["@root:", {}], to: "link:." },
  { spec: "u/a", entry: ["a@github:u/a#0123abc", {}, "u-a-0123abc"], to: "commit:0123abc" },
  { spec: "git://example.com/a", entry: [`a@git+git://example.com/a#${COMMIT}`, {}, COMMIT], to: `commit:${COMMIT}` },
])("$spec leads to $to", async ({ spec, entry, to, isHashed }) => {
  const lock = await read(lockOf(spec, { a: entry }));
  expectLock(lock, [`link:apps/m > a (${spec}) > ${to}`], isHashed ? { [to]: HASH } : {});
});

test("finds the nearest copy, follows peers, and skips what is bundled", async () => {
  const manifest = { dependencies: { b: "*", c: "1" }, peerDependencies: { constructor: "1", absent: "1" } };
  const files = lockOf("2", {
    a: ["a@1.0.0", "", {}],
    b: ["b@1.0.0", "", {}],
    c: ["c@1.0.0", "", {}],
    constructor: ["constructor@1.0.0", "", {}],
    "@s/m/a": ["a@2.0.0", "", manifest],
    "@s/m/b": ["b@2.0.0", "", {}],
    "@s/m/a/c": ["c@1.1.0", "", { bundled: true, dependencies: { b: "*" } }, HASH],
  });
  const edges = ["a@2.0.0 > b (*) > b@2.0.0", "a@2.0.0 > constructor (1) > constructor@1.0.0"];
  expectLock(await read(files), ["link:apps/m > a (2) > a@2.0.0", ...edges]);
});

test.each([
  ["catalog:", "next"],
  ["catalog:old", "^1"],
  ["catalog:constructor", "catalog:constructor"],
])("%s asked for %s", async (written, spec) => {
  const catalogs = { catalog: { a: "next" }, catalogs: { old: { a: "^1" } } };
  const lock = await read(lockOf(written, { a: ["a@1.0.0", "", {}] }, catalogs));
  expectLock(lock, [`link:apps/m > a (${spec}) > a@1.0.0`]);
});

test.each<[string, object]>([
  ['"apps/m" needs "a", which has no entry', {}],
  ['"a" must be a list', { a: "a@1.0.0" }],
  ['"a" has "1.x", which is not a version', { a: ["a@1.x", "", {}] }],
  ['"a" has "md5-AA", which is not a hash', { a: ["a@1.0.0", "", {}, "md5-AA"] }],
])("refuses: %s", async (reason, packages) => {
  await expectRefusal(lockOf("1", packages), reason);
});
