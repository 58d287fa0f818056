import { truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildProject } from "../../support/build.js";
import { bundleTarball, temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";

/** The file is sparse, so it takes no room. At 3 GB, any attempt to read it whole would fail in another way. */
function inflate(folder: string, path: string, bytes = 3e9): void {
  truncateSync(join(folder, path), bytes);
}

test.each([
  ["rookery.lock", "INVALID_LOCK"],
  ["package-lock.json", "INVALID_LOCK"],
  ["pnpm-lock.yaml", "INVALID_LOCK"],
  ["yarn.lock", "INVALID_LOCK"],
  ["bun.lock", "INVALID_LOCK"],
  ["package.json", "INVALID_MANIFEST"],
  ["a.patch", "PATCH_FAILED"],
])("an install refuses a huge %s by its size", async (path, code) => {
  const manifest = { dependencies: { a: "file:a.tgz" }, pnpm: { patchedDependencies: { a: "a.patch" } } };
  const folder = temporaryFolder({
    [path]: "",
    "package.json": path === "a.patch" ? manifest : {},
    "a.tgz": bundleTarball({ name: "a", version: "1.0.0" }),
  });
  inflate(folder, path);
  const install = openIn(folder, [{ type: "local" }]).then((repository) => repository.install());
  await expect(install).rejects.toMatchObject({ code, message: expect.stringContaining(`${path} is larger than`) });
});

test("a lock of millions of empty values is refused before it is parsed", async () => {
  const folder = temporaryFolder({ "package.json": {}, "rookery.lock": "[".repeat(6_000_001) });
  const repository = await openIn(folder, [{ type: "local" }]);
  await expect(repository.install()).rejects.toThrow("more than 6000000 lines, commas and opening brackets");
});

test("a huge lock of another manager is no obstacle beside ours, and ours is refused after an install too", async () => {
  const folder = temporaryFolder({ "package.json": {}, "yarn.lock": "# yarn lockfile v1\n" });
  const repository = await openIn(folder, [{ type: "local" }]);
  await repository.install();
  inflate(folder, "yarn.lock");
  await repository.install();
  inflate(folder, "rookery.lock");
  await expect(repository.install()).rejects.toMatchObject({ code: "INVALID_LOCK" });
});

test.each(["readText", "readJson", "readBytes"])("a task's %s refuses a huge file by its size", async (method) => {
  const script = `export default (build) => build.run({ run: (_, { files }) => files.${method}("big") });`;
  const project = await buildProject(script, { big: "" });
  inflate(project.folder, "big");
  await expect(project.build()).rejects.toThrow(/big is larger than \d+ bytes/);
});
