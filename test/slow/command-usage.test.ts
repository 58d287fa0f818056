import { expect, test } from "vitest";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";

test.for([
  { args: ["--ofline", "info", "a"], says: "Did you mean --offline?" },
  { args: ["deprecate", "a"], says: "missing required argument 'message'" },
  { args: ["run", "a", "--fix"], says: "the program's own flags go after --" },
  { args: ["publish", ".", ""], says: "Write a path" },
  { args: ["pack", ""], says: "Write a path" },
  { args: ["pack", "--destination", ""], says: "Write a path" },
  { args: ["inspect", ""], says: "Write a path" },
  { args: ["admin", "import", ""], says: "Write a path" },
  { args: ["admin", "verify", "--config", ""], says: "Name a file" },
  { args: ["install", "--os", "windows"], says: "Node spells it win32" },
  { args: ["install", "--os", "Linux"], says: "Node spells it linux" },
  { args: ["install", "--cpu", "x64,arm64"], says: "Write one name" },
  { args: ["admin", "token", "create", "dev", "--expires", "90"], says: "its unit" },
  { args: ["admin", "token", "create", "dev", "--expires", "0"], says: "Leave it out" },
  { args: ["admin", "gc", "--upstream-age", "30"], says: "its unit" },
  { args: ["admin", "gc", "--grace", "soon"], says: "its unit" },
  { args: ["admin", "audit", "--limit", "x"], says: "a whole number, 1 or more" },
  { args: ["serve", "--client-timeout", "soon"], says: 'not "soon". Write it as 3d' },
])("a slip is wrong usage, with advice: $args", async ({ args, says }) => {
  expect(await rookery(args)).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(says) });
});

test("other managers' names work, and flags may stand before the command", async () => {
  const cwd = temporaryFolder({
    "package.json": { workspaces: ["build"] },
    "build/package.json": { name: "build" },
    "lib/package.json": { name: "lib", version: "1.0.0" },
  });
  const jsonOf = async (line: string) => JSON.parse((await rookery(`--json ${line}`.split(" "), { cwd })).stdout);

  expect(await jsonOf("ci")).toMatchObject({ error: { code: "LOCK_OUTDATED" } });
  expect(await jsonOf("--filter build i ./lib")).toMatchObject({ changes: [{ name: "lib" }] });
  for (const line of ["ci", "up", "i --prod"]) expect(await jsonOf(line)).toMatchObject({ changes: [] });
  expect(await jsonOf("-F build uninstall lib")).toMatchObject({ changes: [{ name: "lib" }] });
  expect(await jsonOf("store path")).toEqual({ path: expect.any(String) });
});

test("the name of a project's script starts a bundle only where that is plainly meant", async () => {
  const tarball = bundleTarball({ name: "lint", version: "1.0.0", bin: "cli.js" }, { "cli.js": 'console.log("ran")' });
  const run = (spec: string, manifest: object = {}, env = {}) => {
    const cwd = temporaryFolder({ "lint.tgz": tarball, "package.json": { scripts: { lint: "exit 5" }, ...manifest } });
    return rookery(["run", spec, "-U", "params.bundles=*.tgz"], { cwd, env });
  };
  const ran = { status: 0, stdout: "ran\n" };

  expect(await run("lint")).toEqual({ status: 5, stdout: "", stderr: "" });
  expect(await run("lint@*")).toMatchObject(ran);
  expect(await run("lint", { devDependencies: { lint: "1" } })).toMatchObject(ran);
  expect(await run("lint", { rookery: { dependencies: { lint: "1" } } })).toMatchObject(ran);
  expect(await run("lint", {}, { npm_lifecycle_event: "lint" })).toMatchObject(ran);
});
