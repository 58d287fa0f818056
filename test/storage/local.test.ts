import { once } from "node:events";
import { utimesSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer, text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import type { PublishOptions } from "../../repository/index.js";
import { bundleTarball, type Files, filesBelow, integrityOf, temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";
import { openIn } from "../support/repository.js";

async function openLocal() {
  const cwd = temporaryFolder();
  const repository = await openIn(cwd, [{ type: "local", root: "shelf" }]);
  const publish = async (id: string, options: PublishOptions = {}, files: Files = {}) => {
    const [name, version] = id.split("@");
    const tarball = bundleTarball({ name, version, bin: "main.js" }, files);
    writeFiles(cwd, { "next.tgz": tarball });
    await repository.publish("next.tgz", { ...options, local: true });
    return tarball;
  };
  const listed = async () => (await repository.listLocal()).map(({ id, tags }) => [id, ...tags].join(" "));
  return { repository, publish, listed, shelf: join(cwd, "shelf"), cwd };
}

test("latest is the newest release, unless tags say otherwise", async () => {
  const { publish, listed, repository } = await openLocal();
  for (const version of ["1.1.0", "1.0.0", "2.0.0-rc.1"]) await publish(`a@${version}`);
  for (const version of ["3.0.0", "3.1.0"]) await publish(`a@${version}`, { tag: "next" });
  await publish("a@9.0.0", { dryRun: true });
  expect(await listed()).toEqual(["a@3.1.0 next", "a@3.0.0", "a@2.0.0-rc.1", "a@1.1.0 latest", "a@1.0.0"]);
  expect((await repository.resolve("a@next")).root.id.version).toBe("3.1.0");

  await publish("a@1.0.0", { tag: "latest" });
  expect((await repository.resolve("a")).root.id.version).toBe("1.0.0");
  await publish("a@1.2.0");
  expect((await repository.resolve("a")).root.id.version).toBe("1.2.0");
});

test("removes all that the specs match, or after a mistake nothing", async () => {
  const { publish, listed, repository } = await openLocal();
  for (const id of ["a@1.0.0", "a@2.0.0", "b@1.0.0", "b@2.0.0-rc.1"]) await publish(id);
  await publish("a@3.0.0", { tag: "next" });
  await expect(repository.removeLocal(["b", "a@^4"])).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  expect(await listed()).toHaveLength(5);

  expect(await repository.removeLocal(["b", "a@next", "a@^2"])).toHaveLength(4);
  expect(await listed()).toEqual(["a@1.0.0 latest"]);
  expect(await repository.lookup.lookupBundleVersions("b")).toBeUndefined();
});

test("what differs only in letter case stays apart on any file system", async () => {
  const { publish, listed, shelf } = await openLocal();
  for (const id of ["Abc@1.0.0", "abc@1.0.0", "abc@1.0.0-RC", "abc@1.0.0-rc"]) await publish(id);
  expect(await listed()).toEqual(["Abc@1.0.0 latest", "abc@1.0.0 latest", "abc@1.0.0-rc", "abc@1.0.0-RC"]);
  expect(filesBelow(shelf).filter((path) => path !== path.toLowerCase())).toEqual([]);
});

test("a damaged record is no absence", async () => {
  const { publish, repository, shelf } = await openLocal();
  await publish("a@1.0.0");
  writeFiles(shelf, { [filesBelow(shelf)[0] ?? ""]: "{" });
  await expect(repository.resolve("a")).rejects.toMatchObject({ code: "DATA_UNUSABLE" });
});

test("a resolution made before a replacement gets the old bytes, which are kept for a day", async () => {
  const { publish, repository, shelf } = await openLocal();
  const tarballs = () => filesBelow(shelf).filter((path) => path.endsWith(".tgz"));
  const age = () => tarballs().forEach((path) => utimesSync(join(shelf, path), 0, 0));
  const old = await publish("a@1.0.0", {}, { "main.js": "process.exitCode = 3;" });
  const { id, context, integrity = "" } = (await repository.resolve("a")).root;
  age();
  await publish("a@1.0.0", {}, { "main.js": "process.exitCode = 4;" });

  expect(await buffer((await context.openResolved(id, integrity)) ?? Readable.from([]))).toEqual(old);
  expect(await repository.run("a")).toBe(4);
  age();
  await publish("b@1.0.0");
  expect(tarballs()).toHaveLength(2);
  expect(await repository.run("a")).toBe(4);
});

test("eight processes replace a version under a running program, with no server", async () => {
  const registry = await startRegistry();
  registry.stop();
  const manifest = { name: "a", version: "1.0.0", bin: "main.js" };
  const main = `console.log("up"); process.stdin.on("end", () => console.log(require("./late.js"))).resume();`;
  const builds = Array.from({ length: 9 }, (_, build) =>
    bundleTarball(manifest, { "main.js": main, "late.js": `module.exports = "build ${build}";` }),
  );
  const cwd = temporaryFolder(Object.fromEntries(builds.map((tarball, build) => [`${build}.tgz`, tarball])));
  const surroundings = { cwd, env: { ROOKERY_HOME: join(cwd, "home"), npm_config_registry: registry.url } };
  const repository = await openIn(cwd, [{ type: "local" }]);
  await repository.publish("0.tgz", { local: true });
  const running = await startRookery(["run", "a"], surroundings);
  onTestFinished(() => void running.kill());
  await once(running.stdout, "readable");

  const publishes = builds
    .slice(1)
    .map((_, index) => rookery(["publish", "--local", `${index + 1}.tgz`], surroundings));
  expect((await Promise.all(publishes)).map(({ status }) => status)).toEqual(Array(8).fill(0));

  const winner = await repository.lookup.lookupBundle("a");
  expect(builds.slice(1).map((tarball) => integrityOf(tarball))).toContain(winner?.integrity);
  expect(integrityOf(await buffer((await winner?.open()) ?? Readable.from([])))).toBe(winner?.integrity);
  expect((await rookery(["local", "list"], surroundings)).stdout).toBe("a@1.0.0 (latest)\n");
  expect((await rookery(["local", "remove", "a"], surroundings)).stdout).toBe("removed a@1.0.0\n");
  running.stdin.end();
  expect(await text(running.stdout)).toBe("up\nbuild 0\n");
});
