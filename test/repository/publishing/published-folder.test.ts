import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { packFolder } from "../../../bundle/archive/pack.js";
import { readArchive } from "../../../bundle/archive/read.js";
import { collect } from "../../../bundle/archive/walk.js";
import { bundleTarball, type Files, streamOf } from "../../support/bundles.js";
import { startRegistry } from "../../support/registry.js";
import { publishRequest, put, startTestServer } from "../../support/server.js";
import { saying, workspaceWith } from "../project/support.js";
import { A, openWith, sentTo } from "./support.js";

const WORKSPACE = {
  "package.json": { private: true },
  "pnpm-workspace.yaml":
    "packages: [packages/*]\ncatalog: { x: ^3.1 }\ncatalogs: { old: { x: 'npm:y@2', lib: 'workspace:~' } }",
  "packages/lib/package.json": { name: "lib", version: "1.2.0" },
  "packages/tool/package.json": { name: "tool", private: true },
  "packages/secret/package.json": { name: "secret", version: "1.0.0", private: true },
};

async function packed(fields: object, files: Files = {}) {
  const { repository, cwd } = await openWith({
    ...WORKSPACE,
    "packages/a/package.json": { ...A, ...fields },
    ...files,
  });
  const { path, warnings } = await repository.pack("packages/a");
  const bytes = readFileSync(path);
  const summary = await readArchive(streamOf(bytes), { origin: path });
  return { ...summary, json: summary.manifest.json, warnings, bytes, cwd, repository };
}

test("an override that needs the workspace is left out", async () => {
  const { json } = await packed({
    overrides: { x: "catalog:", y: { lib: "workspace:*", z: "1" } },
    pnpm: { overrides: { x: "catalog:old" }, note: "catalog:" },
  });
  expect(json).toEqual({ ...A, overrides: { y: { z: "1" } }, pnpm: { overrides: {}, note: "catalog:" } });
});

test("writes ranges for every form, in every field, and leaves the file alone", async () => {
  const forms = {
    a1: ["workspace:lib@*", "npm:lib@1.2.0"],
    a2: ["workspace:lib@^", "npm:lib@^1.2.0"],
    a3: ["workspace:lib@>=1 <3", "npm:lib@>=1 <3"],
    a4: ["workspace:../lib", "npm:lib@1.2.0"],
    lib: ["workspace:packages/lib", "1.2.0"],
    x: ["catalog:", "^3.1"],
  };
  const column = (index: number) =>
    Object.fromEntries(Object.entries(forms).map(([slot, specs]) => [slot, specs[index]]));
  const written = {
    dependencies: column(0),
    optionalDependencies: { lib: "catalog:old", x: "catalog:old" },
    devDependencies: { lib: "workspace:", tool: "workspace:*" },
    peerDependencies: { lib: "^0.9 || workspace:^0.10 || workspace:>=" },
    rookery: { dependencies: { lib: ["workspace:^", { range: "workspace:^1.1", private: true }], x: "catalog:" } },
  };
  const { json, cwd, warnings } = await packed(written);
  expect(json).toEqual({
    ...A,
    dependencies: column(1),
    optionalDependencies: { lib: "~1.2.0", x: "npm:y@2" },
    devDependencies: { lib: "1.2.0", tool: "0.0.0" },
    peerDependencies: { lib: "^0.9 || ^0.10 || >=1.2.0" },
    rookery: { dependencies: { lib: ["^1.2.0", { range: "^1.1", private: true }], x: "^3.1" } },
  });
  expect(warnings).toEqual([]);
  expect(JSON.parse(readFileSync(join(cwd, "packages/a/package.json"), "utf8"))).toEqual({ ...A, ...written });
});

test.for([
  [{ dependencies: { gone: "workspace:*" } }, "no member is named gone"],
  [{ dependencies: { lib: "workspace:^2" } }, "is lib@1.2.0"],
  [{ dependencies: { lib: "catalog:" } }, "has no entry for it"],
  [{ dependencies: { tool: "workspace:*" } }, "packages/tool has no version"],
  [{ rookery: { dependencies: { other: "workspace:lib@*" } } }, "cannot hold an alias"],
  [{ publishConfig: { directory: "dist" } }, "which has no package.json"],
  [{ publishConfig: { executableFiles: [1] } }, "executableFiles[0] must be a string"],
] as const)("refuses %j", async ([fields, words]) => {
  await expect(packed(fields)).rejects.toThrow(words);
});

test("warns of a private member that users would have to install", async () => {
  const { warnings } = await packed({ dependencies: { secret: "workspace:*" } });
  expect(warnings).toEqual([saying("needs secret, which is private")]);
});

test("a manifest that needs no change keeps its bytes", async () => {
  const text = '{\r\n\t"name":"a","version":"1.0.0","dependencies":{"lib":"^1"},"publishConfig":{"tag":"next"}}';
  const { bytes, cwd } = await packed({}, { "packages/a/package.json": text });
  expect(bytes).toEqual(Buffer.from(await collect((await packFolder(join(cwd, "packages/a"))).stream())));
});

test("publishConfig replaces fields before they choose the files and are checked", async () => {
  const publishConfig = { main: "out/a.js", bin: { a: "out/cli.js" }, executableFiles: ["./run.sh", "gone.sh"] };
  const content = ["out/a.js", "out/cli.js", "src/a.ts", "run.sh"].map((path) => [`packages/a/${path}`, ""]);
  const { json, files, warnings, repository } = await packed(
    { main: "src/a.ts", files: ["run.sh"], publishConfig },
    Object.fromEntries(content),
  );
  const { main, bin, ...rest } = publishConfig;
  expect(json).toEqual({ ...A, files: ["run.sh"], main, bin, publishConfig: rest });
  expect(files.map(({ path, executable }) => path + (executable ? "*" : ""))).toEqual([
    "out/a.js",
    "out/cli.js*",
    "package.json",
    "run.sh*",
  ]);
  expect(warnings).toEqual([saying('"gone.sh", which is not packed')]);
  expect((await repository.inspect("packages/a")).files).toHaveLength(4);
  await expect(repository.publish("packages/a", { local: true })).resolves.toHaveLength(1);
});

test("publishConfig.directory is packed in the member's place, but does not make it public", async () => {
  const dist = {
    "packages/a/dist/package.json": { ...A, dependencies: { lib: "workspace:../lib" } },
    "packages/a/dist/a.js": "",
  };
  const fields = { private: true, publishConfig: { directory: "dist", main: "x.js" } };
  const { json, files, warnings, repository } = await packed(fields, { ...dist, ".gitignore": "dist" });
  expect([json.dependencies, files.map(({ path }) => path)]).toEqual([{ lib: "1.2.0" }, ["a.js", "package.json"]]);
  expect(warnings).toEqual([saying("ignores publishConfig.main")]);
  await expect(repository.publish("packages/a", { local: true })).rejects.toThrow("marked private");
});

test("an installed bundle is packed as it is, and may be published to this machine", async () => {
  const manifest = { ...A, devDependencies: { b: "workspace:*" }, publishConfig: { directory: "dist" } };
  const { repository } = await openWith({ "node_modules/a/package.json": manifest });
  const { integrity } = await repository.inspect("node_modules/a");
  expect(await repository.publish("node_modules/a", { local: true })).toMatchObject([{ integrity }]);
  await expect(repository.publish("node_modules/a", { dryRun: true })).rejects.toThrow("outside its workspace");
});

test("a bundled member gets ranges too", async () => {
  const { repository, cwd } = await openWith({
    ...WORKSPACE,
    "packages/secret/package.json": {
      name: "secret",
      version: "1.0.0",
      private: true,
      peerDependencies: { lib: "workspace:^" },
    },
    "packages/a/package.json": { ...A, dependencies: { secret: "workspace:*" }, bundleDependencies: true },
    "packages/a/node_modules/.keep": "",
  });
  symlinkSync("../../secret", join(cwd, "packages/a/node_modules/secret"));
  const { path, warnings } = await repository.pack("packages/a");
  const tar = gunzipSync(readFileSync(path)).toString();
  expect([tar.includes("workspace:"), tar.includes('"lib": "^1.2.0"'), warnings]).toEqual([false, true, []]);
});

test("the document that another registry gets has the ranges and the fields", async () => {
  const registry = await startRegistry({ "/a": {} });
  const manifest = { ...A, dependencies: { lib: "workspace:^" }, publishConfig: { type: "module" } };
  const { repository } = await openWith(
    { ...WORKSPACE, "packages/a/package.json": manifest },
    { server: registry.url },
  );
  await repository.publish("packages/a");
  expect(sentTo(registry)[0].versions["1.0.0"]).toMatchObject({ dependencies: { lib: "^1.2.0" }, type: "module" });
});

test("the client sends no tarball with such a spec, and the server takes none that users could not install", async () => {
  const [registry, server] = [await startRegistry(), await startTestServer()];
  for (const fields of [
    { devDependencies: { b: " catalog:" } },
    { peerDependencies: { b: "1 || workspace:^" } },
    { dependencies: ["b@workspace:*"] },
    { rookery: { dependencies: { b: { range: "workspace:*" } } } },
  ]) {
    const manifest = { ...A, ...fields };
    const { repository } = await openWith({ "a.tgz": bundleTarball(manifest) }, { server: registry.url });
    await expect(repository.publish("a.tgz", { force: true })).rejects.toThrow("means nothing outside its workspace");
    const reply = await put(server.url, "a", publishRequest(manifest));
    // Other clients publish real packages that have one in devDependencies, where it harms no user.
    if ("devDependencies" in fields) expect(reply.status).toBe(201);
    else expect([reply.status, await reply.text()]).toEqual([400, saying("means nothing outside its workspace")]);
  }
  expect(registry.requests).toEqual([]);
});

test("rookery.dependencies with such specs install", async () => {
  const rookery = { dependencies: { lib: "workspace:^", x: { range: "catalog:", private: true } } };
  const { repository, at } = await workspaceWith(
    { "x@3.2.0": {} },
    { ...WORKSPACE, "packages/a/package.json": { ...A, rookery } },
  );
  await repository.install();
  expect([at("packages/a", "lib"), at("packages/a", "x")]).toEqual(["packages/lib", "x@3.2.0"]);
  await expect(repository.install({ frozen: true })).resolves.toMatchObject({ upToDate: true });
});
