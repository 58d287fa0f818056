import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { buildIn } from "../../../support/build.js";
import { temporaryFolder } from "../../../support/bundles.js";
import { openIn } from "../../../support/repository.js";
import { saying, workspaceWith } from "../../project/support.js";
import { IN_TURN, projectOf } from "./support.js";

const member = (name: string, dependencies = {}) => ({ name, version: "1.0.0", dependencies });
const TOOL = { bin: { tool: "tool.sh" }, content: { "tool.sh": "#!/bin/sh\necho from the root" } };

async function installed() {
  const workspace = await workspaceWith(
    { "deep@1.0.0": {}, "left@1.0.0": { dependencies: { deep: "^1" } }, "right@1.0.0": {}, "tool@1.0.0": TOOL },
    {
      "package.json": { workspaces: ["lib", "app", "other"], devDependencies: { tool: "^1" } },
      "lib/package.json": member("lib", { left: "^1" }),
      "app/package.json": member("app", { lib: "workspace:*" }),
      "other/package.json": member("other", { right: "^1" }),
      "commands.json": ["lib", "app", "other"].map((cwd) => ({ name: cwd, cwd, run: ["tool"], outputs: [] })),
      "rookery.build.mjs": IN_TURN,
    },
  );
  await workspace.repository.install();
  return { ...workspace, build: () => buildIn(workspace.repository, "together") };
}

test("a new version reruns only the members that reach it, and one of the root's reruns all", async () => {
  const { build, registry, open } = await installed();
  expect(await build()).toMatchObject({ warnings: [], output: saying("[app] from the root") });
  registry.publish({ "deep@1.1.0": {}, "tool@1.1.0": TOOL });
  await (await open()).update("deep");
  expect(await build()).toMatchObject({
    ran: ["app", "lib"],
    reasons: Array(2).fill("its dependencies changed in the lock"),
  });
  expect((await build()).ran).toEqual([]);
  await (await open()).update("tool");
  expect((await build()).ran).toEqual(["app", "lib", "other"]);
});

test("a run beside a node_modules that is behind the lock is not kept, and is repeated after the install", async () => {
  const { build, registry, open, read, write, folder } = await installed();
  const old = read("rookery.lock");
  registry.publish({ "right@1.1.0": {} });
  await (await open()).update("right");
  write({ "rookery.lock": old });
  expect((await build()).warnings).toEqual([saying("not cached, as node_modules is behind rookery.lock")]);
  expect((await build()).ran).toEqual([]);
  rmSync(join(folder, ".rookery"), { recursive: true });
  expect((await build()).ran).toHaveLength(3);
  await (await open()).install();
  expect(await build()).toMatchObject({ ran: expect.arrayContaining(["other"]), warnings: [] });
});

test("what a frozen install has made of another manager's lock is the same in every checkout", async () => {
  const { folder, repository, storages, home } = await installed();
  await repository.exportLock();
  rmSync(join(folder, "rookery.lock"));
  const buildInCopy = async () => {
    const copy = temporaryFolder();
    cpSync(folder, copy, { recursive: true, filter: (path) => !path.endsWith("node_modules") });
    const opened = await openIn(copy, storages, home);
    await opened.install({ frozen: true });
    return buildIn(opened, "together");
  };
  expect((await buildInCopy()).ran).toHaveLength(3);
  expect((await buildInCopy()).ran).toEqual([]);
});

test("without a lock of ours, another manager's counts as a whole, and so does what is installed", async () => {
  const files = { "package.json": member("root", { x: "*" }), "node_modules/x/package.json": { version: "1.0.0" } };
  const project = await projectOf([{ run: "true", outputs: [] }], files);
  expect((await project.build()).warnings).toEqual([saying("no lock says what is in node_modules")]);
  project.write({ "yarn.lock": "1" });
  expect(await project.build()).toMatchObject({ reasons: ["its dependencies changed in the lock"], warnings: [] });
  expect(await project.after({ "yarn.lock": "2" })).toHaveLength(1);
  expect(await project.after({ "node_modules/x/package.json": {} })).toEqual([
    "its dependencies changed in node_modules",
  ]);
});
