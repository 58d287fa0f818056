import { expect, test } from "vitest";
import { saying, workspaceWith } from "../repository/project/support.js";

const BUNDLES = { "a@1.0.0": {}, "b@1.0.0": {}, "c@1.0.0": {}, "far@1.0.0": { os: ["aix"] } };
const projectWith = (manifest: object) => workspaceWith(BUNDLES, { "package.json": JSON.stringify(manifest) });

test("install with names adds them, under npm's flags", async () => {
  const { command, json, has } = await projectWith({ devDependencies: { b: "^1" } });
  const added = await command([
    "install",
    "a",
    "--save-dev",
    "--save-exact",
    "--no-optional",
    "--no-audit",
    "--no-fund",
  ]);
  expect(added).toMatchObject({ status: 0, stdout: "+ a 1.0.0\n+ b 1.0.0\nInstalled 2 bundles\n" });
  const moved = await command(["install", "b", "c", "-P", "--save", "--legacy-peer-deps", "--package-lock-only"]);
  expect(moved.stdout).toBe("+ c 1.0.0\nWrote package.json, rookery.lock, and installed nothing\n");
  expect(json("package.json")).toEqual({ devDependencies: { a: "1.0.0" }, dependencies: { b: "^1.0.0", c: "^1.0.0" } });
  expect(has("node_modules/c")).toBe(false);
});

test("what is left out is locked, and is not shown as added", async () => {
  const { command, has } = await projectWith({
    dependencies: { alias: "npm:a@1" },
    devDependencies: { b: "1" },
    optionalDependencies: { c: "1", far: "1" },
  });
  expect((await command(["install", "--frozen-lockfile"])).stderr).toContain("rookery.lock is missing");
  expect((await command(["install", "--production", "--no-frozen-lockfile"])).stdout).toBe(
    "+ alias 1.0.0\n+ c 1.0.0\nInstalled 2 bundles, and locked 2 more\n",
  );
  expect((await command(["install", "-P", "--no-optional"])).stdout).toBe("Installed 1 bundle\n");
  expect(["alias", "b", "c"].map((name) => has(`node_modules/${name}`))).toEqual([true, false, false]);
  const tried = await command(["install", "-P", "--no-optional", "--dry-run", "--json"]);
  expect(JSON.parse(tried.stdout)).toMatchObject({ dryRun: true, files: [] });
});

test.each([
  [["install", "-g", "a"], "rookery dlx"],
  [["install", "a", "--frozen-lockfile"], "--frozen writes no lock"],
  [["install", "--save-dev"], "--dev needs the name"],
  [["add", "a", "--save-dev", "--save-prod"], "cannot be used with"],
])("%j is wrong usage", async (args, message) => {
  const { command, has } = await projectWith({});
  expect(await command(args)).toMatchObject({ status: 2, stderr: saying(message) });
  expect(has("rookery.lock")).toBe(false);
});
