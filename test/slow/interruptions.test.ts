import type { ChildProcessWithoutNullStreams as Child } from "node:child_process";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { startRookery } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";

const PATIENCE = { timeout: 30_000 };
/** Its task takes no notice of an abort. */
const STUBBORN_BUILD = `
  const task = { run: () => new Promise(() => {
    setInterval(() => {}, 1000);
    console.log("started");
  }) };
  export default (build) => build.run(task);`;

function strayIn(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((path) => /\.\d+@|-draft$/.test(path));
}

function outputOf(child: Child): () => string {
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  return () => output;
}

test("a command says whom it waits for, and neither Ctrl-C nor a closed terminal leaves a lock file", async () => {
  const { url, requests } = await startRegistry({ "/a": () => undefined });
  const cwd = temporaryFolder({ "package.json": "{}" });
  const holder = await startRookery(["add", "a", "--server", url], { cwd, timeoutMs: 60_000 });
  await expect.poll(() => requests.length, PATIENCE).toBeGreaterThan(0);
  const waiter = await startRookery(["install"], { cwd, timeoutMs: 60_000 });
  await expect
    .poll(outputOf(waiter), PATIENCE)
    .toContain(`warning: waiting for process ${holder.pid}, which holds ${cwd}`);

  waiter.kill("SIGINT");
  expect(await once(waiter, "close")).toEqual([130, null]);
  holder.kill("SIGHUP");
  expect(await once(holder, "close")).toEqual([129, null]);
  expect(readdirSync(cwd)).toEqual(["package.json"]);
});

test.each(["build", "build --watch"])("a second Ctrl-C ends %s at once, and leaves no lock file", async (command) => {
  const cwd = temporaryFolder({ "package.json": "{}", "rookery.build.mjs": STUBBORN_BUILD });
  const child = await startRookery(command.split(" "), { cwd, timeoutMs: 60_000 });
  await expect.poll(outputOf(child), PATIENCE).toContain("started");
  expect(strayIn(cwd)).toHaveLength(1);
  // Two signals that are pending at once count as one.
  const pressing = setInterval(() => child.kill("SIGINT"), 50);
  expect(await once(child, "exit").finally(() => clearInterval(pressing))).toEqual([null, "SIGINT"]);
  expect(strayIn(cwd)).toEqual([]);
});
