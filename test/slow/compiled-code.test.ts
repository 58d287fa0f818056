import { existsSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { registryWith } from "../repository/project/support.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";

test("a home that is in use keeps the command's compiled code, and damage to that does no harm", async () => {
  const registry = await registryWith({ "leaf@1.0.0": {} });
  const env = { ROOKERY_HOME: temporaryFolder(), npm_config_registry: registry.url };
  const install = () =>
    rookery(["install"], { cwd: temporaryFolder({ "package.json": { dependencies: { leaf: "1" } } }), env });
  const folder = join(env.ROOKERY_HOME, "compiled");

  const first = await install();
  expect(first).toMatchObject({ status: 0, stderr: "" });
  expect(existsSync(folder)).toBe(false);

  expect(await install()).toEqual(first);
  const path = join(folder, readdirSync(folder).join());
  const damaged = readFileSync(path).fill(0xff, 1000);
  writeFileSync(path, damaged);
  expect(await install()).toEqual(first);
  expect(readFileSync(path).equals(damaged)).toBe(false);

  // Code that is accepted is not written again.
  utimesSync(path, 0, 0);
  expect(await install()).toEqual(first);
  expect(statSync(path).mtimeMs).toBe(0);
});
