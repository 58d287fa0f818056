// Where the managers differ, a repository keeps what its own manager does.
import { expect, test } from "vitest";
import { type Bundles, saying, workspaceWith } from "./support.js";

const BUNDLES: Bundles = {
  "a@1.0.0": { dependencies: { c: "^1" } },
  "c@1.0.0": {},
  "c@1.1.0": {},
  "c@2.0.0": {},
  "plugin@1.0.0": { peerDependencies: { c: "^1" } },
};
const PNPM = { "pnpm-workspace.yaml": "packages: [p/*]" };

test.for(["linked", "hoisted"])("pnpm's publishConfig.directory is what dependents get, %s", async (layout) => {
  const note = (name: string) => ({ postinstall: `node -e "fs.appendFileSync('../../order', '${name}')"` });
  const { repository, at, read } = await workspaceWith(BUNDLES, {
    ...PNPM,
    "package.json": { rookery: { layout } },
    "p/app/package.json": { dependencies: { lib: "workspace:*" }, scripts: note("app") },
    "p/lib/package.json": {
      ...{ name: "lib", dependencies: { c: "1.0.0" }, scripts: note("lib") },
      publishConfig: { directory: "dist" },
    },
    "p/lib/dist/package.json": { name: "lib" },
  });
  await repository.install({ ownScripts: true });
  expect([at("p/app", "lib"), at("p/app", "lib", "c"), read("order")]).toEqual(["p/lib/dist", "c@1.0.0", "libapp"]);
});

test("a peer that npm added to a lock of format 1 is kept", async () => {
  const { repository, at, write } = await workspaceWith(BUNDLES, { "package.json": { dependencies: { plugin: "1" } } });
  const dependencies = { plugin: { version: "1.0.0" }, c: { version: "1.0.0", peer: true } };
  write({ "package-lock.json": { lockfileVersion: 1, dependencies } });
  expect((await repository.install({ frozen: true })).warnings).toEqual([]);
  expect(at(".", "plugin", "c")).toBe("c@1.0.0");
});

test.for([
  ["pnpm@10.0.0", "c@1.1.0"],
  ["yarn@1.22.0", "c@1.1.0"],
  ["yarn@4.0.0", "c@2.0.0"],
  ["npm@11.0.0", "c@2.0.0"],
])("of a name in dependencies and devDependencies, %s installs %s", async ([packageManager, expected]) => {
  const manifest = { packageManager, dependencies: { c: "^1" }, devDependencies: { c: "^2" } };
  const { repository, at } = await workspaceWith(BUNDLES, { "package.json": manifest });
  await repository.install();
  expect(at(".", "c")).toBe(expected);
  expect((await repository.install({ frozen: true })).upToDate).toBe(true);
});

test("a portal that an override leads to gets its dependencies", async () => {
  const { repository, at } = await workspaceWith(BUNDLES, {
    "package.json": { dependencies: { a: "1" }, resolutions: { c: "portal:./c" } },
    "c/package.json": { name: "c", version: "1.5.0", dependencies: { old: "npm:c@1.0.0" } },
  });
  await repository.install();
  expect([at(".", "a", "c"), at(".", "a", "c", "old")]).toEqual(["c", "c@1.0.0"]);
});

test("a link whose dependencies Yarn 1 locked gets them, then and later", async () => {
  const { repository, at } = await workspaceWith(BUNDLES, {
    "package.json": { dependencies: { lib: "link:./lib" } },
    "lib/package.json": { name: "lib", version: "1.0.0", dependencies: { c: "^1" } },
    "yarn.lock": [
      "# yarn lockfile v1",
      'c@^1:\n  version "1.0.0"',
      '"lib@link:./lib":\n  version "0.0.0"\n  uid ""',
    ].join("\n\n"),
  });
  await repository.install();
  await repository.add("a");
  expect([at(".", "lib"), at(".", "lib", "c")]).toEqual(["lib", "c@1.0.0"]);
});

test("a URL that pnpm locked as a registry's version keeps its edges and its hash", async () => {
  const { repository, registry, write, at } = await workspaceWith(BUNDLES);
  const url = `${registry.url}/a/-/a-1.0.0.tgz`;
  const lockWith = (integrity: string) =>
    JSON.stringify({
      lockfileVersion: "9.0",
      importers: { ".": { dependencies: { a: { specifier: url, version: "1.0.0" } } } },
      packages: { "a@1.0.0": { resolution: { integrity } }, "c@1.0.0": { resolution: {} } },
      snapshots: { "a@1.0.0": { dependencies: { c: "1.0.0" } }, "c@1.0.0": {} },
    });
  write({ "package.json": { dependencies: { a: url } }, "pnpm-lock.yaml": lockWith(registry.hashes["c@1.0.0"]) });
  await expect(repository.install()).rejects.toMatchObject({ code: "INTEGRITY" });
  write({ "pnpm-lock.yaml": lockWith(registry.hashes["a@1.0.0"]) });
  await repository.install({ frozen: true });
  expect(at(".", "a", "c")).toBe("c@1.0.0");
});

test("add takes a bare name from the catalog", async () => {
  const { repository, json } = await workspaceWith(BUNDLES, {
    "pnpm-workspace.yaml": "packages: [p/*]\ncatalog: {c: 1.0.0}\ncatalogs: {next: {c: 2.0.0}}",
    "p/m/package.json": { name: "m" },
    "p/n/package.json": { name: "n", dependencies: { c: "catalog:next" } },
  });
  await repository.add("c", { recursive: true });
  expect(["m", "n"].map((name) => json(`p/${name}/package.json`).dependencies.c)).toEqual(["catalog:", "catalog:next"]);
});

test.for([
  [{ packageManager: "npm@11.0.0" }, "", false],
  [{ packageManager: "npm@11.0.0" }, "include=dev", true],
  [{ packageManager: "pnpm@9.0.0" }, "", false],
  [{ packageManager: "pnpm@10.0.0" }, "", true],
  [{}, "", true],
] as const)("under NODE_ENV=production, %j with %j installs for development: %s", async ([fields, npmrc, isThere]) => {
  const { command, has } = await workspaceWith(BUNDLES, {
    "package.json": { ...fields, devDependencies: { c: "1" } },
    ".npmrc": npmrc,
  });
  const { stderr } = await command(["install"], ".", { NODE_ENV: "production" });
  expect(has("node_modules/c")).toBe(isThere);
  expect(stderr.includes("NODE_ENV=production is ignored")).toBe(isThere && npmrc === "");
  await command(["install"]);
  expect(has("node_modules/c")).toBe(true);
});

test("a member's manifest that is not read, and its settings that only the root may have, are named", async () => {
  const { repository } = await workspaceWith(BUNDLES, {
    ...PNPM,
    "p/a/package.yaml": "name: a",
    "p/b/package.json": { resolutions: { c: "1" }, rookery: { layout: "hoisted", tasks: {} } },
  });
  expect((await repository.install()).warnings).toEqual([
    saying("p/a/package.yaml is not read"),
    saying("p/b/package.json: resolutions counts only in the root"),
    saying("p/b/package.json: rookery.layout counts only in the root"),
  ]);
});

test("why calls a member with no name by its path", async () => {
  const { command } = await workspaceWith(BUNDLES, { ...PNPM, "p/a/package.json": { dependencies: { c: "2" } } });
  expect((await command(["why", "c"])).stdout).toContain("root@0.0.0 → ./p/a → c@2.0.0");
});
