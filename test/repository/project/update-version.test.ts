import { expect, test } from "vitest";
import { type Bundles, saying, workspaceWith } from "./support.js";

const needs = (dependencies: object) => ({ dependencies });
const ONLY_LOCK = { lockfileOnly: true };

/** A project that is locked over `first`, after which `later` is published. */
async function lockedWith(manifest: object, first: Bundles, later: Bundles = {}, files = {}) {
  const project = await workspaceWith(first, { "package.json": JSON.stringify(manifest), ...files });
  await project.repository.install(ONLY_LOCK);
  project.registry.publish(later);
  const ids = () => [
    ...new Set(Object.values(project.lock().nodes).flatMap(({ id, integrity }) => (integrity ? id : []))),
  ];
  return { ...project, ids, update: (...names: string[]) => project.repository.update(names, ONLY_LOCK) };
}

test("a deep bundle moves up and down, by version, range or tag, and nothing else does", async () => {
  const { update, ids, read, repository, at } = await lockedWith(
    needs({ a: "^1" }),
    { "a@1.0.0": needs({ x: "^1", y: "^1" }), "x@1.0.0": {}, "y@1.0.0": {} },
    { "a@1.1.0": needs({ x: "^1" }), "y@1.1.0": {}, "x@1.1.0": {}, "x@1.1.1": {}, "x@1.2.0": {} },
  );
  const manifest = read("package.json");
  for (const [spec, version] of [
    ["1.1.0", "1.1.0"],
    ["latest", "1.2.0"],
    ["~1.1", "1.1.1"],
    ["1.0.0", "1.0.0"],
  ]) {
    expect((await update(`x@${spec}`)).warnings).toEqual([]);
    expect(ids()).toEqual(["a@1.0.0", `x@${version}`, "y@1.0.0"]);
  }
  expect(await update("x@1.0.0")).toMatchObject({ upToDate: true });
  expect(read("package.json")).toBe(manifest);
  await repository.update(["y", "x@1.1.0"]);
  expect([at(".", "a"), at(".", "a", "x"), at(".", "a", "y")]).toEqual(["a@1.0.0", "x@1.1.0", "y@1.1.0"]);
});

test("dependents move within their ranges where they must, and the copies that cannot are named", async () => {
  const { update, ids } = await lockedWith(
    needs({ top: "^1", stuck: "^1", free: "^1" }),
    {
      "x@1.0.0": {},
      "top@1.0.0": needs({ mid: "1.0.0" }),
      "mid@1.0.0": needs({ x: "1.0.0" }),
      // Going back to a version that has no x would not bring the new one about.
      "stuck@1.0.0": {},
      "stuck@1.1.0": needs({ x: "1.0.0" }),
      "free@1.0.0": needs({ x: "*" }),
    },
    {
      "x@2.0.0": {},
      "x@2.1.0": {},
      "mid@2.0.0": needs({ x: "^2" }),
      "top@1.1.0": needs({ mid: "^2" }),
      "top@1.2.0": {},
    },
  );
  expect((await update("x@2.0.0")).warnings).toContain("x@1.0.0 stays: stuck@1.1.0 needs x 1.0.0.");
  expect(ids()).toEqual(["free@1.0.0", "mid@2.0.0", "stuck@1.1.0", "top@1.1.0", "x@1.0.0", "x@2.0.0"]);
});

test("if no copy can move, the error says who is in the way, and no file changes", async () => {
  const { update, read } = await lockedWith(
    { dependencies: { a: "^1", host: "^1", plugin: "^1" } },
    {
      "a@1.0.0": { optionalDependencies: { x: "^1" } },
      "x@1.0.0": {},
      "host@1.0.0": {},
      "plugin@1.0.0": { peerDependencies: { host: "~1.0" } },
    },
    { "x@2.0.0": {}, "host@1.1.0": {}, "host@2.0.0": {} },
  );
  const files = [read("package.json"), read("rookery.lock")];
  await expect(update("x@2")).rejects.toMatchObject({ code: "UNSATISFIABLE", message: saying("a@1.0.0 needs x ^1") });
  for (const spec of ["host@1.1.0", "host@2"])
    await expect(update(spec)).rejects.toThrow("plugin 1.0.0 needs host ~1.0 as a peer");
  await expect(update("x@3")).rejects.toThrow("No version of x matches 3");
  await expect(update("x@next")).rejects.toThrow("No version of x matches next");
  await expect(update("z@1")).rejects.toThrow('Nothing in this project depends on "z"');
  await expect(update("x@1", "x@2")).rejects.toThrow("x is named with two versions");
  expect([read("package.json"), read("rookery.lock")]).toEqual(files);
});

test("a member's range is rewritten in its style, together with a plugin's, while an alias stays", async () => {
  const { update, json, ids } = await lockedWith(
    { dependencies: { host: "~1.0.0", old: "npm:host@^1.0.0" }, devDependencies: { plugin: "1.0.0" } },
    { "host@1.0.0": {}, "plugin@1.0.0": { peerDependencies: { host: "^1" } } },
    { "host@2.0.0": {}, "host@2.0.1": {}, "plugin@2.0.0": { peerDependencies: { host: "^2" } } },
  );
  expect((await update("host@2.0.0", "plugin@2")).warnings).toContain(
    "host@1.0.0 stays: the root needs old npm:host@^1.0.0.",
  );
  expect(json("package.json")).toEqual({
    dependencies: { host: "~2.0.0", old: "npm:host@^1.0.0" },
    devDependencies: { plugin: "2.0.0" },
  });
  expect(ids()).toEqual(["host@1.0.0", "host@2.0.0", "plugin@2.0.0"]);
});

test("a filter moves only what its members need, but a catalog's entry moves for all", async () => {
  const member = (name: string) => JSON.stringify({ name, dependencies: { x: "^1", y: "catalog:" } });
  const { repository, lock, json } = await lockedWith(
    { workspaces: ["a", "b"], catalog: { y: "^1.0.0" } },
    { "x@1.0.0": {}, "y@1.0.0": {} },
    { "x@1.1.0": {}, "y@2.0.0": {}, "y@2.1.0": {} },
    { "a/package.json": member("a"), "b/package.json": member("b") },
  );
  await repository.update(["x@1.1.0", "y@2.0.0"], { ...ONLY_LOCK, filter: "a" });
  expect(json("package.json").catalog).toEqual({ y: "^2.0.0" });
  expect(lock().nodes["link:a"]?.dependencies).toEqual({ x: "x@1.1.0", y: "y@2.0.0" });
  expect(lock().nodes["link:b"]?.dependencies).toEqual({ x: "x@1.0.0", y: "y@2.0.0" });
});

test("a version that is younger than the minimum age is not taken", async () => {
  const { update, registry } = await lockedWith(
    needs({ x: "^1" }),
    { "x@1.0.0": {} },
    {},
    { ".npmrc": "min-release-age=1" },
  );
  registry.publish({ "x@1.1.0": {} }, new Date().toISOString());
  await expect(update("x@1.1.0")).rejects.toThrow("younger than minimumAge");
});

test("the trials of one command ask a server for each name once", async () => {
  const manifest = { dependencies: { a: "1", b: "1" } };
  const { repository, registry } = await workspaceWith(
    { "a@1.0.0": { dependencies: { x: "1" } }, "b@1.0.0": { dependencies: { x: "*" } }, "x@1.0.0": {} },
    { "package.json": JSON.stringify(manifest) },
  );
  await repository.install({ lockfileOnly: true });
  registry.publish({ "x@2.0.0": {} });
  registry.requests.length = 0;
  expect((await repository.update("x@2", { dryRun: true })).changes).toMatchObject([{ name: "x", to: "2.0.0" }]);
  expect(registry.requests.map(({ path }) => path).sort()).toEqual(["/a", "/b", "/x"]);
});
