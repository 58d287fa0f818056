import { existsSync, readFileSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkInstalled } from "../../../repository/project/up-to-date.js";
import { bundleTarball, type Files, temporaryFolder, writeFiles } from "../../support/bundles.js";
import { rookery } from "../../support/cli.js";
import { startRegistry } from "../../support/registry.js";
import { openIn } from "../../support/repository.js";
import { startTestServer } from "../../support/server.js";

/** A project over a local storage. */
async function project(manifest: object, files: Files = {}) {
  const folder = temporaryFolder({ "package.json": manifest, ...files });
  const [home, storages] = [temporaryFolder(), [{ type: "local" }] as const];
  const repository = await openIn(folder, storages, home);
  const read = (path: string) => readFileSync(join(folder, path), "utf8");
  const json = (path: string) => JSON.parse(read(path)) as Record<string, unknown>;
  const publish = (name: string, version: string, fields = {}, content: Files = {}, tag?: string) => {
    const source = temporaryFolder({ "a.tgz": bundleTarball({ name, version, ...fields }, content) });
    return repository.publish(join(source, "a.tgz"), { local: true, tag });
  };
  const versionOf = (name: string) => json(`node_modules/${name}/package.json`).version;
  return { folder, repository, read, json, publish, versionOf, settings: { cwd: folder, home, storages } };
}

test("add writes semver, update stays within it, and remove takes it out", async () => {
  const { folder, repository, json, read, publish, versionOf } = await project({});
  await publish("a", "1.0.0", {}, {}, "old");
  await publish("a", "1.1.0");
  await publish("b", "1.0.0");
  await repository.add(["a@old", "c@npm:b"]);
  await repository.add("b@[1.0, 2.0)", { field: "devDependencies" });
  expect(json("package.json")).toEqual({
    dependencies: { a: "^1.0.0", c: "npm:b@^1.0.0" },
    devDependencies: { b: ">=1.0.0 <2.0.0" },
  });
  expect(versionOf("a")).toBe("1.0.0");

  const manifest = read("package.json");
  expect((await repository.update(["a"])).changes).toHaveLength(1);
  expect([versionOf("a"), read("package.json")]).toEqual(["1.1.0", manifest]);
  await repository.remove("a");
  expect(existsSync(join(folder, "node_modules/a"))).toBe(false);
  await expect(repository.remove("a")).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  await expect(repository.update(["a"])).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
});

test("a linked lock stays a link, and a draft that is left over is not written through", async () => {
  const { folder, repository, read, publish } = await project({}, { "shared/other": "kept" });
  await publish("a", "1.0.0");
  await repository.install();
  writeFiles(folder, { "shared/lock": read("rookery.lock") });
  rmSync(join(folder, "rookery.lock"));
  symlinkSync("shared/lock", join(folder, "rookery.lock"));
  const drafts = ["package.json", "shared/lock"].map((path) => join(folder, `${path}.rookery-draft`));
  for (const draft of drafts) symlinkSync(join(folder, "shared/other"), draft);
  await repository.add("a");
  expect(read("shared/lock")).toContain("a@1.0.0");
  expect([read("shared/other"), drafts.filter(existsSync)]).toEqual(["kept", []]);
});

test("a failed resolution changes no file", async () => {
  const { repository, read, publish } = await project({ dependencies: { a: "1" } });
  await publish("a", "1.0.0");
  await repository.install();
  const before = ["package.json", "rookery.lock"].map(read);
  await expect(repository.add("a@2")).rejects.toMatchObject({ code: "UNSATISFIABLE" });
  for (const field of ["dependencies", "optionalDependencies"] as const) {
    await expect(repository.add("typo", { field })).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  }
  expect(["package.json", "rookery.lock"].map(read)).toEqual(before);
});

test.for(["file://./lib", "file:///./lib", "file://FOLDER/l%69b", "file://FOLDER/%ff"])("installs %s", async (spec) => {
  const lib = { name: "lib", version: "1.0.0" };
  const { folder, repository, versionOf } = await project({}, { "lib/package.json": lib, "%ff/package.json": lib });
  writeFiles(folder, { "package.json": { dependencies: { lib: spec.replace("FOLDER", folder) } } });
  await repository.install();
  expect(versionOf("lib")).toBe("1.0.0");
});

test.for(["file:a\0b", "file:///a%00b"])("finds nothing at %j", async (lib) => {
  const { repository } = await project({ dependencies: { lib } });
  await expect(repository.install()).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
});

test("installs folders, tarballs and links, and sees a folder change", async () => {
  const { folder, repository, read, publish, versionOf } = await project(
    { dependencies: { lib: "./lib", linked: "link:linked" } },
    {
      "lib/package.json": { name: "lib", version: "1.0.0", dependencies: { a: "1" } },
      "linked/package.json": {},
      "t.tgz": bundleTarball({ name: "packed", version: "3.0.0" }),
    },
  );
  await publish("a", "1.0.0");
  expect((await repository.add("t.tgz")).bundles).toBe(4);
  expect(versionOf("packed")).toBe("3.0.0");
  expect(realpathSync(join(folder, "node_modules/linked"))).toBe(join(folder, "linked"));
  writeFiles(folder, { "lib/index.js": "new" });
  await repository.install();
  expect(read("node_modules/lib/index.js")).toBe("new");
  expect((await repository.resolveProject()).why("a")).toHaveLength(1);
});

test("a replaced local bundle is INTEGRITY until it is updated", async () => {
  const { repository, read, publish } = await project({ dependencies: { a: "1" } });
  await publish("a", "1.0.0");
  await repository.install();
  await publish("a", "1.0.0", {}, { "new.txt": "new" });
  const hint = expect.stringContaining("rookery update a") as string;
  await expect(repository.install()).rejects.toMatchObject({ code: "INTEGRITY", hint });
  await repository.update(["a"]);
  expect(read("node_modules/a/new.txt")).toBe("new");
});

test("run takes the locked version, unless the range excludes it", async () => {
  const { repository, publish } = await project({ dependencies: { tool: "*" } });
  const release = (major: number) =>
    publish("tool", `${major}.0.0`, { bin: "a.js" }, { "a.js": `#!/usr/bin/env node\nprocess.exit(${major}0)` });
  await release(1);
  await repository.install();
  await release(2);
  expect([await repository.run("tool"), await repository.run("tool@2")]).toEqual([10, 20]);
});

test("with a lock and a filled store no request is made, and unmet peers are still told", async () => {
  const server = await startTestServer();
  await server.publish({ name: "api", version: "1.0.0" });
  await server.publish({ name: "api", version: "2.0.0" });
  await server.publish({ name: "plugin", version: "1.0.0", peerDependencies: { api: "1" } });
  await server.publish({ name: "kit", version: "1.0.0", dependencies: { api: "2", plugin: "1" } });
  const [cwd, home] = [
    temporaryFolder({ "package.json": { dependencies: { kit: "1" } }, "src/a": "" }),
    temporaryFolder(),
  ];
  await (await openIn(join(cwd, "src"), [{ type: "server", url: server.url }], home)).install();
  rmSync(join(cwd, "node_modules"), { recursive: true });

  const { url, requests } = await startRegistry();
  const storages = [{ type: "server", url }] as const;
  const warnings = [expect.stringContaining("unmet peer: plugin@1.0.0")];
  expect(await (await openIn(cwd, storages, home)).install({ frozen: true })).toMatchObject({ bundles: 3, warnings });
  expect(checkInstalled({ cwd, home, storages })).toMatchObject({ upToDate: true, warnings });
  expect(checkInstalled({ cwd, home, storages }, { omit: ["dev"] })).toBeUndefined();
  const strict = (await openIn(cwd, storages, home)).install({ strictPeers: true });
  await expect(strict).rejects.toMatchObject({ code: "UNSATISFIABLE" });
  expect(requests).toEqual([]);
});

test("the command says what it added", async () => {
  const cwd = temporaryFolder({
    "package.json": {},
    "a.tgz": bundleTarball({ name: "a", version: "1.0.0" }),
  });
  const { status, stdout, stderr } = await rookery(["add", "-D", "a.tgz"], { cwd });
  expect([status, stdout, stderr]).toEqual([0, "+ a 1.0.0\nInstalled 1 bundle\n", ""]);
});
