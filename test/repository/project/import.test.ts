import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { type Files, integrityOf } from "../../support/bundles.js";
import { type Bundles, saying, workspaceWith } from "./support.js";

const needs = (dependencies: Record<string, string>) => ({ dependencies });
const BUNDLES: Bundles = {
  "a@1.0.0": needs({ c: "^1" }),
  "a@1.1.0": needs({ c: "^1" }),
  "c@1.0.0": {},
  "c@1.1.0": {},
  "c@1.2.0": {},
  "host@1.0.0": {},
  "host@2.0.0": {},
  "host@3.0.0": {},
  "plugin@1.0.0": { peerDependencies: { host: "^1" } },
  "plugin@1.1.0": { peerDependencies: { host: "^2" } },
  "new@1.0.0": {},
};

/** A project with npm's lock, in which each place holds `name@version`. */
async function lockedByNpm(manifest: object, tree: Record<string, string>, bundles = BUNDLES, files: Files = {}) {
  const project = await workspaceWith(bundles, { "package.json": manifest, ...files });
  const entries = Object.entries(tree).map(([place, id]) => {
    const [name, version] = id.split("@");
    const entry = { ...bundles[id], name, version, integrity: project.registry.hashes[id] };
    return [place.replace(/(^|\/)/g, "$1node_modules/"), entry];
  });
  project.write({
    "package-lock.json": { lockfileVersion: 3, packages: { "": manifest, ...Object.fromEntries(entries) } },
  });
  return project;
}

test("every edge is kept with its hash, with no search, and their file is left alone", async () => {
  const manifest = needs({ a: "^1", c: "^1", old: "npm:c@latest" });
  const { repository, at, read, lock, registry } = await lockedByNpm(manifest, {
    a: "a@1.0.0",
    "a/c": "c@1.0.0",
    c: "c@1.1.0",
    old: "c@1.0.0",
  });
  const theirs = read("package-lock.json");
  const tried = new Set<string>();
  const { warnings } = await repository.install({ logger: { enterVersion: (id) => tried.add(String(id)) } });
  expect([at(".", "a"), at(".", "a", "c"), at(".", "c"), at(".", "old")]).toEqual([
    "a@1.0.0",
    "c@1.0.0",
    "c@1.1.0",
    "c@1.0.0",
  ]);
  expect([...tried].sort()).toEqual(["a@1.0.0", "c@1.0.0", "c@1.1.0", "root@0.0.0"]);
  expect([warnings, read("package-lock.json")]).toEqual([[], theirs]);
  expect(lock().nodes["a@1.0.0"]?.integrity).toBe(registry.hashes["a@1.0.0"]);
  expect((await repository.add("new")).changes).toEqual([{ name: "new", from: undefined, to: "1.0.0", direct: true }]);
});

test("only what drifted is resolved, and is named", async () => {
  const { repository, at, write } = await lockedByNpm(needs({ a: "^1", host: "1" }), {
    a: "a@1.0.0",
    c: "c@1.0.0",
    host: "host@1.0.0",
  });
  write({ "package.json": needs({ a: "^1", host: "2" }) });
  await expect(repository.install({ frozen: true })).rejects.toMatchObject({
    code: "LOCK_OUTDATED",
    message: saying(/package-lock.json does not match.*\n.*host 2/),
  });
  expect((await repository.install()).warnings).toEqual([
    "not in package-lock.json: the root needs host 2, which now leads to host@2.0.0",
  ]);
  expect([at(".", "a"), at(".", "a", "c")]).toEqual(["a@1.0.0", "c@1.0.0"]);
});

test("an edge that must move to make room is named", async () => {
  const { repository, write } = await lockedByNpm(needs({ plugin: "^1", host: "1" }), {
    plugin: "plugin@1.0.0",
    host: "host@1.0.0",
  });
  write({ "package.json": needs({ plugin: "^1", host: "2" }) });
  expect((await repository.install()).warnings).toContain("plugin of the root moved from plugin@1.0.0 to plugin@1.1.0");
});

test("two copies of a version become one, on the newest target", async () => {
  const bundles = { ...BUNDLES, "p@1.0.0": needs({ a: "1.0.0" }), "q@1.0.0": needs({ a: "1.0.0" }) };
  const tree = { p: "p@1.0.0", "p/a": "a@1.0.0", "p/c": "c@1.0.0", q: "q@1.0.0", "q/a": "a@1.0.0", "q/c": "c@1.1.0" };
  const { repository, at } = await lockedByNpm(needs({ p: "1", q: "1" }), tree, bundles);
  expect((await repository.install()).warnings).toEqual(["c of a@1.0.0 moved from c@1.0.0 to c@1.1.0"]);
  expect(at(".", "p", "a", "c")).toBe("c@1.1.0");
});

describe("a peer clash in their lock", () => {
  const clash = () => lockedByNpm(needs({ plugin: "^1", host: ">=2" }), { plugin: "plugin@1.0.0", host: "host@2.0.0" });

  test("is kept, though a newer version would mend it, and is warned of once", async () => {
    const { repository, at, lock } = await clash();
    expect((await repository.install()).warnings).toEqual([
      "unmet peer: plugin@1.0.0 needs host ^1, but got host@2.0.0",
    ]);
    expect(lock().nodes["plugin@1.0.0(host@2.0.0)"]?.unmet).toEqual(["host"]);
    expect((await repository.install()).warnings).toEqual([]);
    expect((await repository.add("new")).warnings).toEqual([]);
    expect(at(".", "plugin")).toBe("plugin@1.0.0");
    await expect(repository.install({ strictPeers: true })).rejects.toThrow("does not have strict peers");
  });

  test("is a failure again once one of the two moves", async () => {
    const { repository } = await clash();
    await repository.install();
    await expect(repository.add("host@3")).rejects.toMatchObject({
      code: "UNSATISFIABLE",
      hint: saying("--lenient-peers"),
    });
  });

  test.each([[["host"]], [[]]])("does not fail an update of %j that cannot mend it", async (names) => {
    const tree = { plugin: "plugin@1.0.0", host: "host@2.0.0" };
    const { repository, at } = await lockedByNpm(needs({ plugin: "1.0.0", host: ">=2" }), tree);
    await repository.install();
    const { warnings } = await repository.update(names);
    expect(warnings).toContainEqual(saying("stays: no update mends the clash that the lock has between plugin@1.0.0"));
    expect([at(".", "plugin"), at(".", "host")]).toEqual(["plugin@1.0.0", "host@2.0.0"]);
    await expect(repository.update(names, { strictPeers: true })).rejects.toMatchObject({ code: "UNSATISFIABLE" });
  });

  test("does not excuse a new one among versions that it has", async () => {
    const bundles = { ...BUNDLES, "user@1.0.0": needs({ host: "3" }) };
    const tree = { plugin: "plugin@1.0.0", host: "host@1.0.0", user: "user@1.0.0", "user/host": "host@3.0.0" };
    const { repository, write } = await lockedByNpm(needs({ plugin: "^1", host: "1", user: "1" }), tree, bundles);
    write({ "package.json": needs({ plugin: "^1", host: "3", user: "1" }) });
    await expect(repository.install()).rejects.toMatchObject({ code: "UNSATISFIABLE" });
  });
});

test("a peer that their lock does without is not added, then or later", async () => {
  const { repository, at } = await lockedByNpm(needs({ plugin: "^1" }), { plugin: "plugin@1.0.0" });
  expect((await repository.install()).warnings).toEqual([saying("needs host ^1, which nothing provides")]);
  await repository.add("new");
  expect(at(".", "plugin", "host")).toBeUndefined();
});

test("a peer that is locked apart from the root's stays so, until the root's moves", async () => {
  const bundles = { ...BUNDLES, "kit@1.0.0": needs({ any: "1" }), "any@1.0.0": { peerDependencies: { host: "*" } } };
  const tree = { host: "host@2.0.0", kit: "kit@1.0.0", "kit/any": "any@1.0.0", "kit/host": "host@1.0.0" };
  const { repository, at } = await lockedByNpm(needs({ kit: "1", host: "2" }), tree, bundles);
  await repository.install();
  expect(at(".", "kit", "any", "host")).toBe("host@1.0.0");
  await repository.add("host@3");
  expect(at(".", "kit", "any", "host")).toBe("host@3.0.0");
});

test("a member's optional peer that pnpm installed stays installed", async () => {
  const optional = { peerDependencies: { c: "^1" }, peerDependenciesMeta: { c: { optional: true } } };
  const { repository, at, write, registry } = await workspaceWith(BUNDLES, {
    "package.json": {},
    "m/package.json": optional,
    "pnpm-workspace.yaml": "packages: [m]",
  });
  write({
    "pnpm-lock.yaml": `lockfileVersion: '9.0'
importers: { .: {}, m: { dependencies: { c: { specifier: ^1, version: 1.1.0 } } } }
packages: { c@1.1.0: { resolution: { integrity: ${registry.hashes["c@1.1.0"]} } } }
snapshots: { c@1.1.0: {} }`,
  });
  await repository.install();
  await repository.add("new");
  expect(at("m", "c")).toBe("c@1.1.0");
});

describe("hashes", () => {
  async function withHash(hashOf: (bytes: Buffer) => string) {
    const project = await lockedByNpm(needs({ c: "^1" }), { c: "c@1.0.0" });
    const hash = hashOf(project.registry.tarballs["c@1.0.0"] as Buffer);
    project.write({ "package-lock.json": project.read("package-lock.json").replace(/sha512-[^"]+/, hash) });
    return { ...project, hash };
  }

  test.for(["sha512", "sha1"])("a wrong %s is INTEGRITY, and nothing is written", async (algorithm) => {
    const { repository, at, has } = await withHash(() => integrityOf(Buffer.from("other"), algorithm));
    await expect(repository.install()).rejects.toMatchObject({ code: "INTEGRITY", message: saying("c@1.0.0") });
    expect([at(".", "c"), has("rookery.lock")]).toEqual([undefined, false]);
  });

  test("one of another algorithm is kept", async () => {
    const { repository, lock, hash } = await withHash((bytes) => integrityOf(bytes, "sha1"));
    await repository.install();
    await repository.add("new");
    expect(lock().nodes["c@1.0.0"]?.integrity).toBe(hash);
  });
});

test("frozen installs from their lock alone, runs what it has, and writes none", async () => {
  const tool = (status: number) => ({ bin: "a.js", content: { "a.js": `process.exit(${status})` } });
  const { repository, has, registry } = await lockedByNpm(
    needs({ t: "^1" }),
    { t: "t@1.0.0" },
    { "t@1.0.0": tool(7), "t@1.1.0": tool(8) },
  );
  await repository.install({ frozen: true });
  registry.requests.length = 0;
  expect(await repository.install({ frozen: true })).toMatchObject({ upToDate: true });
  expect([await repository.run("t"), has("rookery.lock"), registry.requests]).toEqual([7, false, []]);
  await repository.install();
  expect(has("rookery.lock")).toBe(true);
});

test("import does it again, from a file that is named too", async () => {
  const { repository, at, command, read, write } = await lockedByNpm(needs({ c: "^1" }), { c: "c@1.0.0" });
  await repository.update();
  expect(at(".", "c")).toBe("c@1.2.0");
  expect(await command(["import"])).toMatchObject({ status: 0, stdout: saying("~ c 1.2.0 → 1.0.0") });
  write({ "rookery.lock": "damaged", "old/lock.json": read("package-lock.json"), "package-lock.json": "{" });
  await repository.importLock("old/lock.json");
  expect(await repository.install({ frozen: true })).toMatchObject({ upToDate: true });
});

test.for<[string, Files, string]>([
  ["damaged", { "package-lock.json": '{\n"packages": {,' }, "package-lock.json:2"],
  ["newer", { "package-lock.json": { lockfileVersion: 99, packages: {} } }, "package-lock.json"],
  ["one of several", { "package-lock.json": {}, "yarn.lock": "" }, "yarn.lock"],
  ["binary", { "bun.lockb": "\0" }, "bun install"],
])("a lock that is %s is an error, and nothing is written", async ([, files, text]) => {
  const { command, has } = await workspaceWith(BUNDLES, { "package.json": needs({ c: "1" }), ...files });
  expect(await command(["install"])).toMatchObject({ status: 1, stderr: saying(text) });
  expect([has("rookery.lock"), has("node_modules")]).toEqual([false, false]);
});

test("a folder that npm links is linked, and gets its dependencies", async () => {
  const manifest = needs({ lib: "file:lib" });
  const { repository, at, write, registry } = await workspaceWith(BUNDLES, {
    "package.json": manifest,
    "lib/package.json": needs({ c: "^1" }),
  });
  const packages = {
    "": manifest,
    lib: needs({ c: "^1" }),
    "node_modules/lib": { link: true, resolved: "lib" },
    "node_modules/c": { version: "1.0.0", integrity: registry.hashes["c@1.0.0"] },
  };
  write({ "package-lock.json": { lockfileVersion: 3, packages } });
  await repository.install();
  await repository.add("new");
  expect([at(".", "lib"), at(".", "lib", "c")]).toEqual(["lib", "c@1.0.0"]);
});

test("a field that their manager ignores stays ignored once their lock is deleted", async () => {
  const manifest = { ...needs({ a: "1.0.0" }), resolutions: { c: "1.2.0" } };
  const { repository, at, folder } = await lockedByNpm(manifest, { a: "a@1.0.0", c: "c@1.0.0" });
  await repository.install();
  rmSync(join(folder, "package-lock.json"));
  expect((await repository.install({ frozen: true })).warnings).toEqual([saying("resolutions is ignored")]);
  expect(at(".", "a", "c")).toBe("c@1.0.0");
});
