import { expect, test } from "vitest";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";

test.for([
  { args: ["uninstall", "a"], says: "Use rookery remove." },
  { args: ["ci"], says: "Use rookery install --frozen." },
  { args: ["install", "a"], says: "use rookery add" },
  { args: ["--offline", "info", "a"], says: "as in rookery info --offline" },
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
