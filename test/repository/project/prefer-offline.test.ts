import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";
import { startTestServer } from "../../support/server.js";
import { workspaceWith } from "./support.js";

const PREFER = { preferOffline: true, lockfileOnly: true };

/** The cache knows the first version of each name, and the registry has gone on since. */
async function outOfDate(files = {}) {
  const bundles = { "a@1.0.0": { dependencies: { b: "^1" } }, "b@1.0.0": {}, "c@1.0.0": {} };
  const project = await workspaceWith(bundles, { "package.json": '{"dependencies":{"a":"1","c":"1"}}', ...files });
  await project.repository.install({ lockfileOnly: true });
  rmSync(join(project.folder, "rookery.lock"));
  project.registry.publish({ "a@1.1.0": { dependencies: { b: "^1.1" } }, "b@1.1.0": {}, "c@1.1.0": {}, "d@1.0.0": {} });
  project.registry.requests.length = 0;
  return {
    ...project,
    need: (manifest: object) => project.write({ "package.json": JSON.stringify(manifest) }),
    asked: () => project.registry.requests.map(({ path }) => path).sort(),
    locked: () => Object.values(project.lock().nodes).flatMap(({ id, integrity }) => (integrity ? id : [])),
  };
}

test("a cache that has all that is needed spares every request, and only when that is asked for", async () => {
  const { repository, asked, locked } = await outOfDate();
  await repository.install(PREFER);
  expect([locked(), asked()]).toEqual([["a@1.0.0", "b@1.0.0", "c@1.0.0"], []]);
  await repository.update([], { lockfileOnly: true });
  expect(locked()).toEqual(["a@1.1.0", "b@1.1.0", "c@1.1.0"]);
});

test("only the names are requested that the cache lacks, or has no fitting version of", async () => {
  const { repository, need, asked, locked } = await outOfDate();
  need({ dependencies: { c: "1", d: "1" }, optionalDependencies: { a: "^1.1" } });
  await repository.install(PREFER);
  expect(locked()).toEqual(["a@1.1.0", "b@1.1.0", "c@1.0.0", "d@1.0.0"]);
  expect(asked()).toEqual(["/a", "/b", "/d"]);
});

test("a locked version that is newer than the cache stays", async () => {
  const { repository, need, locked, folder, storages } = await outOfDate();
  await (await openIn(folder, storages, temporaryFolder())).install({ lockfileOnly: true });
  need({ dependencies: { a: "1", c: "1", d: "1" } });
  await repository.install(PREFER);
  expect(locked()).toEqual(["a@1.1.0", "b@1.1.0", "c@1.1.0", "d@1.0.0"]);
});

test("a failure is the registry's word, and not the cache's", async () => {
  const { repository } = await outOfDate();
  expect((await repository.resolve("c@1.1", PREFER)).root.id.toString()).toBe("c@1.1.0");
  await expect(repository.resolve("b@2", PREFER)).rejects.toMatchObject({ hint: "The newest is 1.1.0." });
});

test("our own server is not asked either", async () => {
  const [server, cwd] = [await startTestServer(), temporaryFolder()];
  await server.publish({ name: "a", version: "1.0.0", dependencies: { b: "1" } });
  await server.publish({ name: "b", version: "1.0.0" });
  const repository = await openIn(cwd, [{ type: "server", url: server.url, retries: 0 }]);
  await repository.resolve("a", PREFER);
  await server.close();
  expect((await repository.resolve("a", PREFER)).nodes.size).toBe(2);
});

test.each([
  [["--prefer-offline"], ""],
  [[], "prefer-offline=true"],
])("the command obeys %j, and %j in .npmrc", async (flags, npmrc) => {
  const { command, asked, locked } = await outOfDate({ ".npmrc": npmrc });
  const { stderr } = await command(["install", ...flags]);
  expect(stderr).not.toContain("warning");
  expect(locked()).toEqual(["a@1.0.0", "b@1.0.0", "c@1.0.0"]);
  expect(asked().filter((path) => !path.endsWith(".tgz"))).toEqual([]);
});
