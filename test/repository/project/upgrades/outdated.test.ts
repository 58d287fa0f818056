import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { packument } from "../../../support/registry.js";
import { saying, workspaceWith } from "../support.js";
import { behind, peer } from "./support.js";

const root = (dependencies: object, more = {}) => ({ "package.json": { name: "app", dependencies, ...more } });

test("gives the newest that resolves, names who holds the rest back, and writes nothing", async () => {
  const { repository, folder, read } = await behind(
    { "host@1.0.0": {}, "plugin@1.0.0": peer({ host: "^1" }), "free@1.0.0": {} },
    {
      "host@1.1.0": {},
      "host@2.0.0": {},
      "host@3.0.0": {},
      "plugin@1.1.0": peer({ host: "^1 || ^2" }),
      "free@2.0.0": {},
    },
    root({ host: "^1.0.0", plugin: "^1.0.0" }, { devDependencies: { alias: "npm:free@1.0.0" } }),
  );
  const lock = read("rookery.lock");
  expect((await repository.outdated()).dependencies).toMatchObject([
    { name: "alias", bundle: "free", dev: true, wanted: "1.0.0", resolvable: "2.0.0" },
    {
      ...{ name: "host", current: "1.0.0", wanted: "1.1.0", resolvable: "2.0.0", latest: "3.0.0", dependents: ["app"] },
      reason: "app needs plugin ^1.0.0. plugin 1.1.0 needs host ^1 || ^2 as a peer.",
      heldBy: [{ bundle: "app" }, { bundle: "plugin", version: "1.1.0", dependency: "host", range: "^1 || ^2" }],
    },
    { name: "plugin", resolvable: "1.1.0" },
  ]);
  expect((await repository.outdated(["free", "p*"])).dependencies).toMatchObject([
    { name: "alias" },
    { name: "plugin" },
  ]);
  await expect(repository.outdated("hots")).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  expect([read("rookery.lock"), readdirSync(folder).sort()]).toEqual([lock, ["package.json", "rookery.lock"]]);
});

const patch = "--- /dev/null\n+++ b/new.txt\n@@ -0,0 +1 @@\n+x\n";
const inner = { "inner@1.0.0": peer({ b: "^2" }), "b@1.0.0": {}, "b@2.0.0": {} };
test.each([
  ["a deprecation", { "a@3.0.0": { deprecated: "broken" } }, {}, "2.0.0", "is deprecated: broken"],
  ["engines", { "a@3.0.0": { engines: { node: ">=99" } } }, {}, "2.0.0", "needs Node >=99"],
  ["a prerelease", { "a@3.0.0-rc.1": {} }, {}, "2.0.0", "is a prerelease"],
  ["an override", {}, { overrides: { a: "1.0.0" } }, "1.0.0", "An override sets a to 1.0.0"],
  ["a patch", {}, { rookery: { patches: { "a@1.0.0": "a.patch" } } }, "1.0.0", "the patch a.patch"],
  ["a missing bundle", { "a@3.0.0": { dependencies: { gone: "1" } } }, {}, "2.0.0", "no bundle named gone"],
  [
    "an inner clash",
    { ...inner, "a@3.0.0": { dependencies: { inner: "1", b: "1" } } },
    {},
    "2.0.0",
    "inner 1.0.0 needs b ^2",
  ],
  [
    "a peer that is not added",
    { ...inner, "a@3.0.0": peer({ b: "1" }) },
    { rookery: { addPeers: false } },
    "2.0.0",
    "nothing would provide",
  ],
])("stops for %s", async (_, after, fields, resolvable, reason) => {
  const files = { ...root({ a: "^1.0.0" }, fields), "a.patch": patch };
  const { repository } = await behind({ "a@1.0.0": {} }, { "a@2.0.0": {}, ...after }, files);
  expect((await repository.outdated()).dependencies).toMatchObject([{ resolvable, reason: saying(reason) }]);
});

test("counts neither a lenient clash nor the loss of an optional dependency", async () => {
  const bundles = { "host@1.0.0": {}, "plugin@1.0.0": peer({ host: "^1" }) };
  for (const files of [
    root({ host: "^1", plugin: "^1" }, { rookery: { lenientPeers: true } }),
    root({ host: "^1" }, { optionalDependencies: { plugin: "^1" } }),
  ]) {
    const { repository } = await behind(bundles, { "host@1.1.0": {}, "host@2.0.0": {} }, files);
    const [host] = (await repository.outdated()).dependencies;
    expect(host).toMatchObject({ resolvable: "1.1.0", reason: saying("plugin 1.0.0 needs host ^1") });
  }
});

test("counts the loss of a published bundle's optional dependency", async () => {
  const withBinary = (version: string) => ({ optionalDependencies: { binary: version } });
  const before = { "a@1.0.0": withBinary("1.0.0"), "binary@1.0.0": {} };
  const { repository } = await behind(before, { "a@2.0.0": withBinary("2.0.0") }, root({ a: "^1.0.0" }));
  const { dependencies } = await repository.outdated();
  expect(dependencies).toMatchObject([{ resolvable: "1.0.0", reason: saying("binary would be left out") }]);
});

test("sees a clash between a new peer and a private dependency that had nothing to do with peers", async () => {
  const before = {
    "host@1.0.0": {},
    "tool@1.0.0": { ...peer({ host: "*" }), dependencies: { plugin: "^1", leaf: "^1" } },
    "plugin@1.0.0": peer({ host: "^1" }),
    "leaf@1.0.0": {},
  };
  const after = { "host@2.0.0": {}, "leaf@2.0.0": {}, "plugin@1.1.0": peer({ host: "^2", leaf: "^2" }) };
  const { repository } = await behind(before, after, root({ host: "^1", tool: "^1" }));
  expect((await repository.outdated()).dependencies).toMatchObject([{ name: "host", resolvable: "1.0.0" }]);
});

test("covers the dependencies of the kind build, as update --latest does", async () => {
  const forBuild = (range: string) => ({ range, kinds: ["build"] });
  const dependencies = { a: forBuild("^1.0.0"), b: forBuild("~1.0.0"), c: [forBuild("^1.0.0")] };
  const { repository, read, locked } = await behind(
    { "a@1.0.0": {}, "b@1.0.0": {}, "c@1.0.0": {} },
    { "a@2.0.0": {}, "b@2.0.0": {}, "c@2.0.0": {} },
    root({ b: "^1.0.0" }, { rookery: { dependencies } }),
  );
  expect(await repository.outdated()).toMatchObject({
    dependencies: [
      { name: "a", dev: true, resolvable: "2.0.0" },
      { name: "b", dev: false, spec: "^1.0.0" },
      { name: "b(build)", bundle: "b", dev: true, spec: "~1.0.0", resolvable: "2.0.0" },
    ],
    notCompared: [{ name: "c", source: "other" }],
  });
  await repository.updateToLatest([], { lockfileOnly: true });
  expect(JSON.parse(read("package.json"))).toMatchObject({
    dependencies: { b: "^2.0.0" },
    rookery: { dependencies: { ...dependencies, a: forBuild("^2.0.0"), b: forBuild("~2.0.0") } },
  });
  expect(locked()).toEqual(["a@2.0.0", "b@2.0.0", "c@1.0.0"]);
  expect(await repository.install({ frozen: true, dryRun: true })).toMatchObject({ files: [] });
});

test("is not behind a version that is too young, or below its own", async () => {
  const files = root({ a: "^1.0.0", b: "^2.0.0" }, { rookery: { minimumAge: "3d" } });
  const { repository, registry } = await behind({ "a@1.0.0": {}, "b@2.0.0": {} }, { "b@1.0.0": {} }, files);
  registry.publish({ "a@2.0.0": {} }, new Date().toISOString());
  expect((await repository.outdated()).dependencies).toEqual([]);
});

test("says what it does not compare, and that there is no lock", async () => {
  const { repository } = await workspaceWith(
    { "a@1.0.0": {} },
    {
      "package.json": JSON.stringify({ workspaces: ["ui"], dependencies: { a: "1", ui: "*", lib: "file:lib" } }),
      "ui/package.json": '{ "name": "ui", "version": "1.0.0" }',
      "lib/package.json": '{ "name": "lib", "version": "1.0.0" }',
    },
  );
  expect(await repository.outdated()).toMatchObject({
    dependencies: [],
    notCompared: [
      { name: "lib", source: "file" },
      { name: "ui", source: "workspace" },
    ],
    warnings: [saying("rookery.lock is missing")],
  });
});

test("fails for an outage that only a trial meets", async () => {
  const after = { "a@2.0.0": { dependencies: { b: "1" } } };
  const { repository, registry } = await behind({ "a@1.0.0": {} }, after, root({ a: "1" }));
  registry.routes["/b"] = (response) => response.writeHead(403).end();
  await expect(repository.outdated()).rejects.toThrow("403");
});

test("finds one version among hundreds in a few trials", async () => {
  const { repository, registry } = await behind({ "a@1.0.0": {}, "b@1.0.0": {} }, {}, root({ a: "1.0.0", b: "1" }));
  const versions = Array.from({ length: 300 }, (_, minor) => [`1.${minor}.0`, peer({ b: minor > 123 ? "2" : "1" })]);
  const { versions: real } = registry.routes["/a"] as { versions: object };
  const listing = packument(Object.fromEntries(versions));
  registry.routes["/a"] = { ...listing, versions: { ...listing.versions, ...real } };
  const subjects: string[] = [];
  const { dependencies } = await repository.outdated("a", { onProgress: ({ subject }) => subjects.push(subject) });
  expect(dependencies).toMatchObject([{ resolvable: "1.123.0" }]);
  expect(subjects.length).toBeLessThan(8);
});
