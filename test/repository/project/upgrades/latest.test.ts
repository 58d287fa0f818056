import { expect, test } from "vitest";
import { saying, workspaceWith } from "../support.js";
import { behind, peer } from "./support.js";

const lockOnly = { lockfileOnly: true };
const VIEW_1 = { "view@1.0.0": {}, "dom@1.0.0": peer({ view: "^1" }) };
const VIEW_2 = { "view@2.0.0": {}, "dom@2.0.0": peer({ view: "^2" }) };

test("moves together what cannot move alone, in each range's style, and installs", async () => {
  const dependencies = { view: "~1.0.0", dom: "1.x", other: "npm:dom@1.0.0" };
  const { repository, json, at } = await behind(VIEW_1, VIEW_2, { "package.json": { dependencies } });
  expect(await repository.updateToLatest("view", { dryRun: true })).toMatchObject({
    ranges: [],
    held: [{ name: "view", version: "1.0.0", latest: "2.0.0", reason: saying("dom 1.0.0 needs view ^1") }],
  });
  expect(await repository.updateToLatest()).toMatchObject({ held: [], warnings: [] });
  expect(json("package.json").dependencies).toEqual({ view: "~2.0.0", dom: "2.x", other: "npm:dom@2.0.0" });
  expect([at(".", "view"), at(".", "other")]).toEqual(["view@2.0.0", "dom@2.0.0"]);
  expect(await repository.updateToLatest()).toMatchObject({ ranges: [], changes: [] });
});

test("moves nothing down, not even to make room", async () => {
  const { repository, locked } = await behind(
    { "a@1.0.0": {}, "b@1.0.0": {}, "b@1.5.0": {}, "c@2.0.0": {} },
    { "a@2.0.0": peer({ b: "1.0.0" }), "c@1.0.0": {} },
    { "package.json": { dependencies: { a: "^1.0.0", b: "^1.0.0", c: "^2.0.0" } } },
  );
  expect((await repository.updateToLatest(["a", "c"], lockOnly)).held).toMatchObject([
    { name: "a", reason: saying("b >=1.5.0") },
  ]);
  expect(locked()).toEqual(["a@1.0.0", "b@1.5.0", "c@2.0.0"]);
});

test("follows a tag, and an override that follows the range", async () => {
  const manifest = { dependencies: { view: "^1.0.0", dom: "latest" }, overrides: { view: "$view" } };
  const { repository, json, locked } = await behind(VIEW_1, VIEW_2, { "package.json": manifest });
  await repository.updateToLatest([], lockOnly);
  expect(json("package.json").dependencies).toEqual({ view: "^2.0.0", dom: "latest" });
  expect(locked()).toEqual(["dom@2.0.0", "view@2.0.0"]);
  expect(await repository.install({ frozen: true, dryRun: true })).toMatchObject({ files: [] });
});

const members = {
  "package.json": {},
  "pnpm-workspace.yaml": "packages: ['*']\ncatalog:\n  view: '^1.0.0' # ours\ncatalogs:\n  peers:\n    view: ^1.0.0\n",
  "app/package.json": { name: "app", dependencies: { view: "catalog:", free: "^1.0.0" } },
  "ui/package.json": {
    name: "ui",
    devDependencies: { view: "catalog:", free: "^1.0.0" },
    ...peer({ view: "catalog:peers", free: "^1.0.0" }),
  },
};
const freely = [
  { ...VIEW_1, "free@1.0.0": {} },
  { ...VIEW_2, "free@2.0.0": {} },
] as const;

test("moves a catalog's entry for all members, other ranges only in the chosen ones, and widens peers", async () => {
  const { repository, read, json, open } = await behind(...freely, members);
  await repository.updateToLatest([], { ...lockOnly, filter: "app" });
  expect(read("pnpm-workspace.yaml")).toBe(
    "packages: ['*']\ncatalog:\n  view: '^2.0.0' # ours\ncatalogs:\n  peers:\n    view: ^1.0.0 || ^2.0.0\n",
  );
  expect(json("app/package.json").dependencies).toEqual({ view: "catalog:", free: "^2.0.0" });
  expect(json("ui/package.json")).toEqual(members["ui/package.json"]);
  expect(await repository.install({ frozen: true, dryRun: true })).toMatchObject({ files: [] });

  await (await open("ui")).updateToLatest([], lockOnly);
  expect(json("ui/package.json").peerDependencies.free).toBe("^1.0.0 || ^2.0.0");
});

test("does not part a member from the peer of one that it uses", async () => {
  const app = { name: "app", dependencies: { ui: "workspace:*", free: "^1.0.0" } };
  const { repository, locked } = await behind(...freely, { ...members, "app/package.json": app });
  const { held } = await repository.updateToLatest("free", { ...lockOnly, filter: "app" });
  expect(held).toMatchObject([{ name: "free", reason: saying("two copies of the peer free") }]);
  await repository.updateToLatest("free", { ...lockOnly, recursive: true });
  expect(locked()).toEqual(["free@2.0.0", "view@1.0.0"]);
});

test("warns where peers share the entry that moves", async () => {
  const lib = { name: "lib", ...peer({ view: "catalog:" }) };
  const { repository } = await behind(...freely, { ...members, "lib/package.json": lib });
  expect((await repository.updateToLatest("view", lockOnly)).warnings).toEqual([saying("no longer for ^1.0.0")]);
});

test("leaves a range that would come to mean a member, and moves the rest", async () => {
  const { repository, locked } = await behind(...freely, {
    "package.json": { workspaces: ["own"], dependencies: { free: "^1.0.0", view: "^1.0.0", dom: "^1.0.0" } },
    "own/package.json": { name: "free", version: "2.0.0" },
  });
  const { held } = await repository.updateToLatest([], lockOnly);
  expect(held).toMatchObject([{ name: "free", reason: saying("would mean the member") }]);
  expect(locked()).toEqual(["dom@2.0.0", "free@1.0.0", "view@2.0.0"]);
});

test("leaves alone an optional peer that pnpm's lock has installed", async () => {
  const manifest = { ...peer({ free: "*" }), peerDependenciesMeta: { free: { optional: true } } };
  const { repository, registry, write, lock } = await workspaceWith({ "free@1.0.0": {}, "free@2.0.0": {} });
  write({
    "package.json": JSON.stringify(manifest),
    "pnpm-lock.yaml": `lockfileVersion: '9.0'
importers:
  .: { dependencies: { free: { specifier: '*', version: 1.0.0 } } }
packages:
  free@1.0.0: { resolution: { integrity: '${registry.hashes["free@1.0.0"]}' } }
snapshots:
  free@1.0.0: {}
`,
  });
  expect(await repository.updateToLatest([], lockOnly)).toMatchObject({ ranges: [], held: [] });
  expect(Object.keys(lock().nodes)).toContain("free@1.0.0");
});
