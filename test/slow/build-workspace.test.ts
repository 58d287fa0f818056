import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { member, monorepo, TURBO } from "../repository/build/workspace/support.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";

test("the command builds members with no script, under each of its flags", { timeout: 60_000 }, async () => {
  const { folder, has } = await monorepo({ "turbo.json": TURBO }, member("a"), member("b", ["a"]), member("c"));
  const env = { ROOKERY_HOME: temporaryFolder() };
  const run = (...words: string[]) => rookery(words, { cwd: folder, env });
  expect(await run("build", "--frozen")).toMatchObject({ status: 1, stderr: expect.stringContaining("rookery.lock") });
  await run("install");

  const { stdout } = await run("build", "--filter", "b", "--frozen", "--json");
  expect(JSON.parse(stdout)).toMatchObject({ target: "build", tasks: [{ label: "a#build" }, { label: "b#build" }] });
  expect(await run("build")).toMatchObject({ status: 0, stderr: "", stdout: expect.stringContaining("1 ran") });
  expect(await run("build", "biuld")).toMatchObject({ status: 1, stderr: expect.stringContaining("nearest is build") });
  expect(await run("build", "--clean", "-F", "a")).toMatchObject({ stderr: expect.stringContaining("picks no") });
  expect(await run("build", "--clean")).toMatchObject({ status: 0, stdout: "Removed 3 outputs\n" });
  expect(has("packages/a/dist")).toBe(false);
});

test("a script that starts the build by way of another fails, and shows no code of ours", async () => {
  const scripts = { build: "sh again.sh" };
  const main = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
  const { folder } = await monorepo(member("a", [], { scripts }), {
    "packages/a/again.sh": `node ${JSON.stringify(main)} build --offline`,
  });
  const { status, stderr } = await rookery(["build"], { cwd: folder });
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining("has started that build again") });
  expect(stderr).not.toContain("    at ");
});

test("a watch follows sources, turbo.json and new members, within its filter", { timeout: 120_000 }, async () => {
  const repo = await monorepo({ "turbo.json": TURBO }, member("a"), member("c"));
  const stop = new AbortController();
  const failures: Error[] = [];
  const ended = repo.repository.watchBuild("build", {
    filter: "!c",
    signal: stop.signal,
    onFailed: (error) => failures.push(error),
  });
  onTestFinished(() => (stop.abort(), ended));
  const reaches = (name: string, text: string) =>
    vi.waitFor(
      () => expect(readFileSync(join(repo.folder, `packages/${name}/dist/main.txt`), "utf8")).toBe(text),
      25_000,
    );

  await reaches("a", "a\n");
  repo.write({ "packages/a/src/main.txt": "new\n" });
  await reaches("a", "new\n");
  repo.write(member("b", ["a"]));
  await reaches("b", "b\n");
  repo.write({ "turbo.json": { tasks: { build: { dependsOn: ["build"] } } } });
  await vi.waitFor(() => expect(failures.at(-1)).toMatchObject({ code: "TASK_CYCLE" }), 25_000);
  repo.write({ "turbo.json": TURBO, "packages/b/src/main.txt": "last\n" });
  await reaches("b", "last\n");
  expect(existsSync(join(repo.folder, "packages/c/dist"))).toBe(false);
});
