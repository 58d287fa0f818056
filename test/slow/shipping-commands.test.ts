import { join } from "node:path";
import { expect, test } from "vitest";
import { saying, workspaceWith } from "../repository/project/support.js";

async function project() {
  const manifest = { name: "app", dependencies: { a: "1" }, devDependencies: { b: "1" } };
  const site = await workspaceWith({ "a@1.0.0": {}, "b@1.0.0": {} }, { "package.json": manifest });
  await site.repository.install({ lockfileOnly: true });
  const json = async (...args: string[]) => JSON.parse((await site.command([...args, "--json"])).stdout);
  return { ...site, json };
}

test("fetch", async () => {
  const { command, json, folder } = await project();
  expect(await command(["fetch", "--prod"])).toEqual({ status: 0, stdout: "Fetched 1 of 1 bundle\n", stderr: "" });
  expect(await command(["fetch", "--offline"])).toMatchObject({ status: 1, stderr: saying("OFFLINE") });
  expect(await json("fetch")).toEqual({ folder, bundles: 2, fetched: 1, deferred: [], warnings: [] });
});

test("deploy", async () => {
  const { command, json, folder } = await project();
  const stdout = `Deployed app to ${join(folder, "out")}, with 1 bundle\n`;
  expect(await command(["deploy", "out"])).toEqual({ status: 0, stdout, stderr: "" });
  expect(await command(["deploy", "out"])).toMatchObject({ status: 1, stderr: saying("is not an empty folder") });
  expect(await json("deploy", "more")).toMatchObject({ member: "app", copied: [], bundles: 1, warnings: [] });
});

test("export", async () => {
  const { command, json, folder, write } = await project();
  const path = join(folder, "package-lock.json");
  expect(await command(["export"])).toEqual({ status: 0, stdout: `Wrote ${path}, with 2 bundles\n`, stderr: "" });
  write({ "package-lock.json": {} });
  expect(await command(["export", "-r"])).toMatchObject({ status: 0, stdout: saying("Replaced") });
  const report = { path, upToDate: true, replaced: false, bundles: 2, rewritten: [], obstacles: [], warnings: [] };
  expect(await json("export")).toEqual(report);
});
