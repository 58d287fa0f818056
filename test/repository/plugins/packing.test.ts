import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeFiles } from "../../support/bundles.js";
import { startHost } from "./set-support.js";

const MAIN = { "index.js": 'exports.ids = [require("api").id, require("dep").id];' };

async function packedSet() {
  const host = await startHost();
  host.publish("dep@1.0.0");
  host.publish("native@1.0.0", { os: ["aix"] });
  const needs = { peerDependencies: { api: "^1" }, dependencies: { dep: "1" }, optionalDependencies: { native: "1" } };
  host.publish("lint@1.0.0", needs, MAIN);
  const { plugins } = await host.open();
  await plugins.add("lint@^1");
  const packed = await plugins.pack("out/set.tar");
  const openElsewhere = () => host.open({ home: "other-home", lock: "there/plugins.lock" });
  return { ...host, plugins, packed, openElsewhere };
}

test("a fresh home opens a packed set with no request, after a prune too, and can roll it back", async () => {
  const { cwd, lock, registry, plugins, openElsewhere } = await packedSet();
  writeFiles(cwd, { "own/package.json": { name: "own", version: "1.0.0" }, "own/index.js": "exports.id = 1;" });
  await plugins.add("./own");
  const { path, bundles } = await plugins.pack("out/set.tar");
  expect(bundles).toEqual(["dep@1.0.0", "lint@1.0.0", "own@1.0.0"]);
  expect(readFileSync((await plugins.pack("out/again.tar")).path)).toEqual(readFileSync(path));
  expect(readdirSync(join(cwd, "out")).sort()).toEqual(["again.tar", "set.tar"]);

  const requests = registry.requests.length;
  const first = await openElsewhere();
  expect((await first.plugins.unpack(path)).added.map(({ name }) => name)).toEqual(["lint", "own"]);
  expect(readFileSync(join(cwd, "there/plugins.lock"), "utf8")).toBe(readFileSync(lock, "utf8"));
  await first.repository.pruneStore();
  const { plugins: there } = await openElsewhere();
  expect((await there.import("lint")).ids).toEqual(["host's 1.0.0", "dep@1.0.0"]);
  expect((await there.import("own")).id).toBe(1);
  expect((await there.rollback()).removed).toHaveLength(2);
  expect(registry.requests).toHaveLength(requests);
});

test("other platforms' bundles are packed on request", async () => {
  const { plugins, packed, openElsewhere } = await packedSet();
  expect(packed.bundles).not.toContain("native@1.0.0");
  expect((await plugins.pack("aix.tar", { platforms: [{ os: "aix" }] })).bundles).toContain("native@1.0.0");
  expect((await plugins.pack("all.tar", { platforms: "all" })).bundles).toContain("native@1.0.0");
  expect((await (await openElsewhere()).plugins.unpack("all.tar")).added).toHaveLength(1);
  await expect(plugins.pack("plugins.lock")).rejects.toMatchObject({ code: "INVALID_REQUEST" });
});

test("a damaged, cut or foreign file changes nothing", async () => {
  const { cwd, plugins: here, packed, openElsewhere } = await packedSet();
  const { plugins: there } = await openElsewhere();
  const whole = readFileSync(packed.path);
  const lastTarball = whole.lastIndexOf("package/sha512-");
  const flipped = Buffer.from(whole);
  flipped.writeUInt8(255 - whole.readUInt8(lastTarball + 540), lastTarball + 540);
  const faults = [
    ["INTEGRITY", flipped],
    ["INVALID_BUNDLE", whole.subarray(0, lastTarball + 540)],
    ["INVALID_BUNDLE", whole.subarray(0, lastTarball)],
    ["BUNDLE_NOT_FOUND", Buffer.concat([whole.subarray(0, lastTarball), Buffer.alloc(1024)])],
    ["INVALID_BUNDLE", Buffer.from("some text")],
  ] as const;
  for (const [code, bytes] of faults) {
    writeFileSync(join(cwd, "bad.tar"), bytes);
    for (const set of [here, there]) await expect(set.unpack("bad.tar")).rejects.toMatchObject({ code });
  }
  await expect(there.unpack("missing.tar")).rejects.toMatchObject({ code: "FILE_SYSTEM" });
  await expect(there.unpack(packed.path, { check: () => false })).rejects.toMatchObject({ code: "CONFLICT" });
  expect(existsSync(join(cwd, "there/plugins.lock"))).toBe(false);
});

test("a server that now has other bytes fails the pack, and leaves no file", async () => {
  const { cwd, publish, plugins } = await packedSet();
  publish("dep@1.0.0", { description: "replaced" });
  await expect(plugins.pack("new/set.tar")).rejects.toMatchObject({ code: "INTEGRITY" });
  expect(readdirSync(join(cwd, "new"))).toEqual([]);
});
