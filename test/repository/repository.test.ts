import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { openRepository, type Progress } from "../../repository/index.js";
import { bundleTarball, type Files, filesBelow, integrityOf, temporaryFolder } from "../support/bundles.js";
import { packument, startRegistry } from "../support/registry.js";
import { ADMIN_TOKEN, startTestServer } from "../support/server.js";

async function open(url: string, files: Files = {}, token = ADMIN_TOKEN) {
  const cwd = temporaryFolder(files);
  const repository = await openRepository({ cwd, home: "home", storages: [{ type: "server", url, token }] });
  onTestFinished(() => repository.close());
  return { repository, cwd };
}

describe("publish", () => {
  const a = { name: "a", version: "1.0.0" };

  test("makes a version visible at once, under its tag", async () => {
    const files = { "1/package.json": a, "2.tgz": bundleTarball({ ...a, version: "2.0.0" }) };
    const { repository } = await open((await startTestServer()).url, files);
    await expect(repository.resolve("a")).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });

    expect(await repository.publish(["1", "./1"])).toMatchObject([{ id: "a@1.0.0", tag: "latest" }]);
    await repository.publish("2.tgz", { tag: "next" });

    expect((await repository.resolve("a")).root.id.version).toBe("1.0.0");
    expect((await repository.resolve("a@next")).root.id.version).toBe("2.0.0");
  });

  test.for([
    { second: { ...a, name: "b", private: true }, says: "marked private" },
    { second: { ...a, description: "other bytes" }, says: "are both a@1.0.0, but differ" },
    { second: { ...a, name: "b" }, tag: "1.x", says: "cannot be a dist-tag" },
  ])("sends nothing after a mistake: $says", async ({ second, tag, says }) => {
    const { url, requests } = await startRegistry();
    const { repository } = await open(url, { "1/package.json": a, "2/package.json": second });
    await expect(repository.publish(["1", "2"], { tag })).rejects.toThrow(says);
    expect(requests).toEqual([]);
  });

  test("restricts a new bundle if asked to, here and on another registry", async () => {
    const [ours, other] = [await startTestServer(), await startRegistry({ "/a": {} })];
    for (const { url } of [ours, other]) {
      const { repository } = await open(url, { "package.json": { ...a, publishConfig: { access: "public" } } });
      await expect(repository.publish(".", { access: "private" as never })).rejects.toThrow("public or restricted");
      await expect(repository.publish(".", { access: "restricted", local: true })).rejects.toThrow("no access to set");
      await repository.publish(".", { access: "restricted" });
    }
    expect((await fetch(`${ours.url}/a`)).status).toBe(404);
    expect(JSON.parse(other.requests.at(-1)!.body.toString())).toMatchObject({ access: "restricted" });
  });

  test("as a dry run, warns and sends nothing", async () => {
    const { url, requests } = await startRegistry();
    const { repository } = await open(url, { "package.json": { ...a, rookery: { dependencies: { b: "1" } } } });
    const [bundle] = await repository.publish(".", { dryRun: true });
    expect(bundle?.warnings).toEqual([expect.stringContaining("npm clients do not install")]);
    expect(requests.map(({ path }) => path)).toEqual(["/-/ping"]);
  });

  test("needs a storage that takes bundles", async () => {
    const repository = await openRepository({
      cwd: temporaryFolder({ "package.json": a }),
      home: "home",
      storages: [],
    });
    await expect(repository.publish(".")).rejects.toThrow("No server to publish to");
  });

  test("hears a refusal that comes in the middle of a long upload", async () => {
    const files = { "a.tgz": bundleTarball(a, { noise: randomBytes(8_000_000) }) };
    const { repository } = await open((await startTestServer()).url, files, "wrong");
    await expect(repository.publish("a.tgz")).rejects.toMatchObject({ code: "ACCESS_DENIED" });
  });
});

describe("run", () => {
  const manifest = { name: "exit", version: "1.0.0", bin: "exit.js" };
  const tarball = bundleTarball(manifest, { "exit.js": "process.exitCode = Number(process.argv[2]);" });
  const registryWith = (integrity: string) =>
    startRegistry({
      "/exit": packument({ "1.0.0": { ...manifest, dist: { integrity, tarball: "exit.tgz" } } }),
      "/exit.tgz": (response) => response.end(tarball),
    });

  test.for(["sha512", "sha1"])("fetches a tarball once, checked by its %s", async (algorithm) => {
    const { repository } = await open((await registryWith(integrityOf(tarball, algorithm))).url);
    const steps: Progress["step"][] = [];
    const onProgress = ({ step }: Progress) => steps.push(step);

    expect(await repository.run("exit", { args: ["3"], onProgress })).toBe(3);
    expect(await repository.run("exit", { args: ["0"], onProgress })).toBe(0);

    expect(steps).toEqual(["resolving", "fetching", "starting", "resolving", "starting"]);
  });

  test("keeps nothing of a tarball with the wrong hash", async () => {
    const { repository, cwd } = await open((await registryWith(integrityOf(Buffer.from("other")))).url);
    await expect(repository.run("exit")).rejects.toMatchObject({ code: "INTEGRITY" });
    expect(["store", "layout"].flatMap((folder) => filesBelow(join(cwd, "home", folder)))).toEqual([]);
  });
});

test("opening makes no request and only marks the home, and a closed repository stays closed", async () => {
  const { url, requests } = await startRegistry();
  const { repository, cwd } = await open(url);
  await repository.close();
  await expect(repository.resolve("a")).rejects.toThrow("the repository is closed");
  expect(requests).toEqual([]);
  expect(filesBelow(join(cwd, "home"))).toEqual(["format-version"]);
});

test("after close, a request that is never answered does not keep the process alive", async () => {
  const { url } = await startRegistry({ "/hangs": () => child.stdin.end() });
  const program = `
    import { openRepository } from "rookery";
    const repository = await openRepository({ storages: [{ type: "server", url: process.argv[1], timeoutMs: 1e9 }] });
    process.stdin.on("end", () => repository.close()).resume().unref();
    await repository.resolve("hangs").catch((error) => console.log(error.code));
  `;
  const env = { ROOKERY_HOME: temporaryFolder() };
  const child = spawn(process.execPath, ["--input-type=module", "--eval", program, url], { env });
  onTestFinished(() => void child.kill());
  expect(await Promise.all([text(child.stdout), once(child, "exit")])).toEqual(["SERVER_UNAVAILABLE\n", [0, null]]);
});
