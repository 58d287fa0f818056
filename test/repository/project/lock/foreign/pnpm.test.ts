import { expect, test } from "vitest";
import { COMMIT, expectLock, expectRefusal, HASH, read } from "./locks.js";

const URL = "https://example.com/a.tgz";
const ARCHIVE = `https://codeload.github.com/u/a/tar.gz/${COMMIT}`;
const GIT = { type: "git", repo: "https://example.com/a.git", commit: COMMIT };

/** The member `apps/m` asks for `a`. JSON is YAML too. */
function lockOf(lockfileVersion: string, specifier: string, version: string, tables: object) {
  const importers = { "apps/m": { devDependencies: { a: { specifier, version } } } };
  return { "pnpm-lock.yaml": { lockfileVersion, importers, ...tables } };
}

test.each([
  { spec: "^1", version: "1.0.0", resolution: { integrity: HASH, tarball: URL }, to: "a@1.0.0" },
  { spec: "npm:@s/b@1", version: "@s/b@1.0.0", key: "@s/b@1.0.0", resolution: { integrity: HASH }, to: "@s/b@1.0.0" },
  { spec: URL, version: URL, resolution: { integrity: HASH, tarball: URL }, to: URL },
  { spec: ARCHIVE, version: ARCHIVE, resolution: { tarball: ARCHIVE }, to: ARCHIVE },
  { spec: "u/a", version: ARCHIVE, resolution: { tarball: ARCHIVE }, to: `commit:${COMMIT}` },
  { spec: GIT.repo, version: `git+${GIT.repo}#${COMMIT}`, resolution: GIT, to: `commit:${COMMIT}` },
  { spec: "./a.tgz", version: "file:a.tgz", resolution: { integrity: HASH, tarball: "file:a.tgz" }, to: "file:a.tgz" },
  { spec: "file:(a)", version: "file:apps/m/(a)", resolution: { directory: "apps/m/(a)" }, to: "file:apps/m/(a)" },
])("in format 9, $spec leads to $to", async ({ spec, version, key = `a@${version}`, resolution, to }) => {
  const lock = await read(
    lockOf("9.0", spec, version, { packages: { [key]: { resolution } }, snapshots: { [key]: {} } }),
  );
  expectLock(lock, [`link:apps/m > a (${spec}) > ${to}`], "integrity" in resolution ? { [to]: HASH } : {});
});

test.each([
  { version: "1.0.0(@s/b@1.0.0)", key: "/a@1.0.0(@s/b@1.0.0)", resolution: {}, to: "a@1.0.0" },
  { version: "/@s/b@1.0.0", resolution: {}, to: "@s/b@1.0.0" },
  { version: "example.com/a@1.0.0", resolution: { tarball: URL }, to: "a@1.0.0" },
  { version: "@example.com/a.tgz", resolution: { tarball: URL }, to: URL },
  { version: `github.com/u/a/${COMMIT}`, resolution: { tarball: ARCHIVE }, to: `commit:${COMMIT}` },
  { version: "file:v/a", resolution: { directory: "v/a" }, to: "file:v/a" },
])("in format 6, $version is $to", async ({ version, key = version, resolution, to }) => {
  const packages = { [key]: { resolution, name: "a", version: "1.0.0", dependencies: { m: "link:apps/m" } } };
  const lock = await read(lockOf("6.0", "*", version, { packages }));
  expectLock(lock, [`link:apps/m > a (*) > ${to}`, `${to} > m > link:apps/m`]);
});

test("reads a project of format 6 that is no workspace", async () => {
  const text = "lockfileVersion: '6.0'\ndependencies:\n  a:\n    specifier: link:./a/\n    version: link:a\n";
  expectLock(await read({ "pnpm-lock.yaml": text }), ["link:. > a (link:./a/) > link:a"]);
});

const WORKSPACE = `lockfileVersion: '9.0'
catalogs:
  default:
    a: {specifier: next, version: 1.0.0}
importers:
  .: {}
  apps/m:
    dependencies:
      a: {specifier: 'catalog:', version: 1.0.0(patch_hash=ab)(constructor@1.0.0(b@1.0.0))}
      top: {specifier: 'workspace:*', version: 'link:../..'}
packages:
  a@1.0.0: {resolution: {}}
  constructor@1.0.0: {resolution: {}}
  constructor@2.0.0: {resolution: {}}
snapshots:
  a@1.0.0(patch_hash=ab)(constructor@1.0.0(b@1.0.0)):
    dependencies: {constructor: 1.0.0(b@1.0.0)}
  a@1.0.0(constructor@2.0.0):
    optionalDependencies: {constructor: 2.0.0}
  constructor@1.0.0(b@1.0.0): {}
  constructor@2.0.0: {}
`;
const OWN = `lockfileVersion: '9.0'
importers:
  .:
    configDependencies: {}
    packageManagerDependencies:
      pnpm: {specifier: 11.0.0, version: 11.0.0}
packages:
  pnpm@11.0.0: {resolution: {integrity: ${HASH}}}
snapshots:
  pnpm@11.0.0: {}
`;

test.each([
  ["one document", WORKSPACE],
  ["a document after pnpm's own", `---\n${OWN}\n---\n${WORKSPACE}`],
])("strips peers and patches in %s", async (_, text) => {
  expectLock(await read({ "pnpm-lock.yaml": text }), [
    "link:apps/m > a (next) > a@1.0.0",
    "link:apps/m > top (workspace:*) > link:.",
    "a@1.0.0 > constructor > constructor@1.0.0",
    "a@1.0.0 > constructor > constructor@2.0.0",
  ]);
});

test("warns of a source that only pnpm has", async () => {
  const key = "a@runtime:22.0.0";
  const tables = { packages: { [key]: { resolution: { type: "variations" } } }, snapshots: { [key]: {} } };
  const lock = await read(lockOf("9.0", "runtime:22", "runtime:22.0.0", tables));
  expect(lock).toMatchObject({ edges: [], warnings: [expect.stringContaining(key)] });
});

test.each([
  ['"apps/m" needs "a@1.0.0(patch_hash', WORKSPACE.slice(0, WORKSPACE.indexOf("packages:"))],
  ['needs "constructor@2.0.0", which has no entry', WORKSPACE.replace("  constructor@2.0.0: {}\n", "")],
  ['needs "a@1.0.0", which has no entry', WORKSPACE.replace("  a@1.0.0: {resolution: {}}\n", "")],
  [
    '"a@1.0.0(constructor@2.0.0)" has "x"',
    WORKSPACE.replace(/ {2}a@1.0.0\(patch.*\n.*\n/, "").replace("{}}", "{integrity: x}}"),
  ],
  ['"two", which is not a version', WORKSPACE.replaceAll("2.0.0", "two")],
  ['"importers" must be an object', "lockfileVersion: '9.0'\n"],
  ['"importers" are missing', `---\n${OWN}\n---\n`],
  ['"lockfileVersion" must be a number', "importers: {}\n"],
])("refuses: %s", async (reason, text) => {
  await expectRefusal({ "pnpm-lock.yaml": text }, reason);
});

test("says how to upgrade format 5", async () => {
  await expect(read({ "pnpm-lock.yaml": "lockfileVersion: 5.4\n" })).rejects.toMatchObject({
    code: "INVALID_LOCK",
    message: expect.stringContaining("has format 5.4"),
    hint: expect.stringContaining("pnpm@8 install"),
  });
});
