// A copy of the sources installs its dependencies from a server on loopback, and is then checked with those tools.
import { execFile } from "node:child_process";
import { cpSync, existsSync, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { CHECKOUT } from "../../bench/harness/installed-tree.js";
import { serveOwnTree } from "../support/own-tree.js";
import { isolated, ROOKERY } from "../../bench/harness/peers.js";
import { temporaryFolder } from "../support/bundles.js";

const NOT_SOURCES = /^(?:\.git|node_modules|dist|package-lock\.json|bench[\\/]peers)$/;

test("Rookery installs itself, and type-checks, lints and tests from that node_modules", async () => {
  const [cwd, home] = [temporaryFolder(), temporaryFolder()];
  cpSync(CHECKOUT, cwd, { recursive: true, filter: (path) => !NOT_SOURCES.test(path.slice(CHECKOUT.length)) });
  const server = await serveOwnTree(temporaryFolder());
  onTestFinished(() => server.close());
  const run = (program: string, ...args: string[]) =>
    new Promise<string>((resolve, reject) => {
      execFile(program, args, { cwd, env: { ...isolated(home, server.url), NO_COLOR: "1" } }, (error, stdout) => {
        if (error) reject(new Error(error.message + stdout));
        else resolve(stdout);
      });
    });
  const tool = (name: string, ...args: string[]) => run(join(cwd, "node_modules/.bin", name), ...args);

  await run(process.execPath, ROOKERY, "install");
  expect(existsSync(join(cwd, "rookery.lock"))).toBe(true);
  expect(realpathSync(join(cwd, "node_modules/vitest"))).toContain(join(cwd, "node_modules/.rookery"));
  expect(readdirSync(join(cwd, "node_modules"))).not.toContain("body-parser");

  await run(process.execPath, "scripts/build.js");
  expect(await run(process.execPath, "dist/cli/main.js", "--help")).toContain("install");
  expect(
    await tool("vitest", "run", "--project", "quick", "test/repository/layout/layout", "test/storage/content-store"),
  ).toMatch(/Test Files +2 passed/);
  expect(await tool("tsc")).toBe("");
  expect(await tool("eslint", "resolver")).toBe("");
});
