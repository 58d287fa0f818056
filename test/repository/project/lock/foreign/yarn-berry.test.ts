import { expect, test } from "vitest";
import { COMMIT, edgesOf, expectLock, expectRefusal, read } from "./locks.js";

const URL = "https://example.com/a.tgz";
const GIT = "https://example.com/a.git";
const MEMBER = "m@workspace:apps/m";
const bound = (text: string, parent = MEMBER) => `${text}::locator=${encodeURIComponent(parent)}`;

function entry(key: string, resolution = key, dependencies: Record<string, string> = {}): string {
  return `"${key}":\n  resolution: "${resolution}"\n  dependencies: ${JSON.stringify(dependencies)}\n`;
}

function lockOf(...entries: string[]) {
  return { "yarn.lock": ["__metadata:\n  version: 8\n", entry("top@workspace:."), ...entries].join("\n") };
}

const asking = (spec: string) => entry(MEMBER, MEMBER, { a: spec });
const PATCH = "patch:a@npm%3A^1#./a.patch";
const VERSIONS = [entry("a@npm:^1", "a@npm:1.0.0"), entry("a@npm:2.0.0"), entry("a@npm:3.0.0")];

test.each([
  { spec: "npm:^1", plain: "^1", key: "a@npm:1, a@npm:^1", resolution: "a@npm:1.0.0", to: "a@1.0.0" },
  { spec: "next", key: "a@npm:next", resolution: "a@npm:1.0.0::__archiveUrl=https%3A%2F%2Fexample.com", to: "a@1.0.0" },
  { spec: "npm:@s/b@^1", resolution: "@s/b@npm:1.0.0", to: "@s/b@1.0.0" },
  { spec: "^1", key: "a@^1, a@workspace:libs/a", resolution: "a@workspace:libs/a", to: "link:libs/a" },
  { spec: "workspace:^", resolution: "a@workspace:libs/a", to: "link:libs/a" },
  { spec: URL, resolution: `a@${URL}`, to: URL },
  { spec: "u/a#v1", resolution: `a@${GIT}#commit=${COMMIT}`, to: `commit:${COMMIT}` },
  { spec: `${GIT}#workspace=a`, resolution: `a@${GIT}#workspace=a&commit=${COMMIT}`, to: `commit:${COMMIT}` },
  { spec: "link:../a", key: bound("a@link:../a"), to: "link:apps/a" },
  { spec: "portal:./a", key: bound("a@portal:./a"), to: "link:apps/m/a" },
  {
    spec: "file:../a.tgz",
    key: bound("a@file:../a.tgz"),
    resolution: bound("a@file:../a.tgz#../a.tgz"),
    to: "file:apps/a.tgz",
  },
  { spec: PATCH, key: bound(`a@${PATCH}`), resolution: bound("a@patch:a@npm%3A1.0.0#./a.patch"), to: "a@1.0.0" },
])("$spec leads to $to", async ({ spec, plain = spec, key = `a@${spec}`, resolution, to }) => {
  const lock = await read(lockOf(asking(spec), entry(key, resolution)));
  expectLock(lock, [`link:apps/m > a (${plain}) > ${to}`]);
  expect(lock.warnings).toEqual([expect.stringContaining("the registry's hashes were taken")]);
});

test("starts a path at the folder that asks for it", async () => {
  const folder = bound("a@portal:../a");
  const files = lockOf(
    entry(MEMBER, MEMBER, { b: "file:./b" }),
    entry(folder, folder, { b: "file:./b" }),
    entry(bound("b@file:./b")),
    entry(bound("b@file:./b", folder)),
  );
  const edges = ["link:apps/m > b (file:./b) > file:apps/m/b", "link:apps/a > b (file:./b) > file:apps/a/b"];
  expectLock(await read(files), edges);
});

test("gives a package under a built-in patch one set of edges", async () => {
  const patched = "b@patch:b@npm%3A1.0.0#optional!builtin<compat/b>";
  const files = lockOf(entry("b@npm:1", "b@npm:1.0.0", { a: "^1" }), entry(patched, patched, { a: "^1" }), ...VERSIONS);
  expectLock(await read(files), ["b@1.0.0 > a (^1) > a@1.0.0"]);
});

test.each<[Record<string, string>, string]>([
  [{ a: "2.0.0" }, "(2.0.0) > a@2.0.0"],
  [{ "a@^1": "npm:2.0.0" }, "(2.0.0) > a@2.0.0"],
  [{ "a@npm:^1": "2.0.0", a: "3.0.0" }, "(2.0.0) > a@2.0.0"],
  [{ "@s/p/a": "2.0.0" }, "(2.0.0) > a@2.0.0"],
  [{ "@s/p@1.0.0/a": "2.0.0" }, "(2.0.0) > a@2.0.0"],
  [{ "@s/p@npm:1.0.0/a": "2.0.0" }, "(2.0.0) > a@2.0.0"],
  [{ a: "portal:./a" }, "(portal:./a) > link:a"],
  [{ "a@^1.0.0": "2.0.0", "q/a": "2.0.0", "@s/p@1.0.1/a": "2.0.0", "**/a": "2.0.0" }, "(^1) > a@1.0.0"],
  [{ a: "4.0.0" }, "(^1) > a@1.0.0"],
])("under the resolutions %j, a ^1 is %s", async (resolutions, target) => {
  const portal = entry(bound("a@portal:./a", "top@workspace:."));
  const files = lockOf(entry("@s/p@npm:1.0.0", undefined, { a: "npm:^1" }), portal, ...VERSIONS);
  expectLock(await read(files, { ".": { resolutions } }), [`@s/p@1.0.0 > a ${target}`]);
});

test("finds the entry of a resolution that has since been removed", async () => {
  const files = lockOf(asking("^9"), entry("b@npm:1.0.0", undefined, { a: "^1" }), ...VERSIONS.slice(0, 2));
  expectLock(await read(files), ["link:apps/m > a (2.0.0) > a@2.0.0", "b@1.0.0 > a (^1) > a@1.0.0"]);
});

test.each([
  ["catalog:", ["(^1) > a@1.0.0"]],
  ["catalog:new", ["(2.0.0) > a@2.0.0"]],
  ["catalog:gone", ["(2.0.0) > a@2.0.0", "(3.0.0) > a@3.0.0", "(^1) > a@1.0.0"]],
])("%s leads to %j", async (spec, targets) => {
  const yarnrc = "catalog:\n  a: ^1\ncatalogs:\n  new:\n    a: npm:2.0.0\n";
  const lock = await read({ ...lockOf(asking(spec), ...VERSIONS), ".yarnrc.yml": yarnrc });
  expect(edgesOf(lock)).toEqual(targets.map((target) => `link:apps/m > a ${target}`));
});

test("follows what packageExtensions added", async () => {
  const yarnrc = 'packageExtensions:\n  "b@*":\n    dependencies: {a: ^1, newer: ^1}\n';
  const lock = await read({ ...lockOf(entry("b@npm:1.0.0"), ...VERSIONS), ".yarnrc.yml": yarnrc });
  expectLock(lock, ["b@1.0.0 > a (^1) > a@1.0.0"]);
});

test("warns of a plugin's protocol", async () => {
  const lock = await read(lockOf(asking("exec:./a.js"), entry(bound("a@exec:./a.js"))));
  expect(lock.edges).toEqual([]);
  expect(lock.warnings).toContainEqual(expect.stringContaining("a@exec:./a.js"));
});

test.each([
  [`"${MEMBER}" needs "a@npm:^1", which has no entry`, lockOf(asking("npm:^1"))],
  [
    'needs "a@^2"',
    lockOf(asking("^2"), entry("a@npm:^1", "a@npm:1.0.0"), entry("b@npm:1.0.0", undefined, { a: "^1" })),
  ],
  ['"a@npm:1" has "1", which is not a version', lockOf(entry("a@npm:1"))],
  ["which is not a resolution", lockOf(entry("a@npm:1", "a"))],
  ['"resolution" of "a@npm:1" must be a string', lockOf('"a@npm:1":\n  version: 1.0.0\n')],
  ["nested more than 32 deep", lockOf(entry("a@npm:1", `${"a@patch:".repeat(10_000)}a@npm:1.0.0`))],
  ['needs "workspace:."', { "yarn.lock": "__metadata:\n  version: 8\n" }],
])("refuses: %s", async (reason, files) => {
  await expectRefusal(files, reason);
});
