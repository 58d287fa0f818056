import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectWith, running, taskBundle as lint } from "../../support/build.js";
import { bundleTarball } from "../../support/bundles.js";

const ofKind = (kind: string, range = "^1", name = "acme.lint") => ({
  dependencies: { [name]: { range, kinds: [kind] } },
});
const versions = [lint("1.0.0"), lint("2.0.0")];
/** These bundles come from the local storage. */
const UNSHAREABLE = expect.stringContaining("only this machine can install");
const outdated = { code: "LOCK_OUTDATED" };

test.each(["build", "docs"])("a bundle of kind %s is locked in its range, and not installed", async (kind) => {
  const project = await projectWith({ rookery: ofKind(kind) }, running("acme.lint#check"), versions);
  const warnings = [UNSHAREABLE, "The build wrote rookery.lock: + acme.lint 1.0.0"];
  expect(await project.build()).toMatchObject({ result: ["1.0.0"], warnings });

  await project.publish(lint("1.1.0"));
  expect(await project.repository.install({ frozen: true })).toMatchObject({ bundles: 0 });
  expect(existsSync(join(project.folder, "node_modules/acme.lint"))).toBe(false);
  expect(await project.build("default", { frozen: true })).toMatchObject({ ran: [], warnings: [UNSHAREABLE] });

  project.write({ "package.json": { rookery: ofKind(kind, "^2") } });
  await expect(project.build("default", { frozen: true })).rejects.toMatchObject(outdated);
  expect((await project.build()).warnings).toContain("The build updated rookery.lock: ~ acme.lint 1.0.0 → 2.0.0");
});

test("the build and the program each get their own version of one bundle", async () => {
  const manifest = { dependencies: { "acme.lint": "^2" }, rookery: ofKind("build") };
  const project = await projectWith(manifest, running("acme.lint#check"), versions);
  await project.repository.install();
  await project.publish(lint("1.1.0"));
  expect(project.read("node_modules/acme.lint/package.json")).toContain("2.0.0");
  expect(readdirSync(join(project.folder, "node_modules")).filter((name) => name.includes("("))).toEqual([]);
  expect((await project.build("default", { frozen: true })).result).toEqual(["1.0.0"]);
  await project.repository.update("acme.lint");
  expect((await project.build()).result).toEqual(["1.1.0"]);
});

test("a task bundle's own dependency of kind build takes its range, and is locked with it", async () => {
  const rookery = { tasks: { check: "./tasks.js#check" }, ...ofKind("build") };
  const outer = lint("1.0.0", { name: "outer", rookery }, 'return context.run("acme.lint#check");');
  const project = await projectWith({}, running("outer#check"), [...versions, outer]);
  expect((await project.build()).result).toEqual(["1.0.0"]);

  project.write({ "package.json": { dependencies: { outer: "^1" } } });
  expect(await project.repository.install()).toMatchObject({ bundles: 1 });
  await project.publish(lint("1.1.0"));
  expect((await project.build("default", { frozen: true })).result).toEqual(["1.0.0"]);
});

test("a member's bundle is locked, also as a root", async () => {
  const sdk = (version: string) => bundleTarball({ name: "sdk", version }, { "a.h": version });
  const script = `export const config = { roots: { sdk: { provider: "bundle", spec: "sdk" } } };
    export default (build) => build.run({ run: (_, { files }) => files.readText("sdk:/a.h") });`;
  const project = await projectWith({ workspaces: ["app"] }, "", [sdk("1.0.0"), sdk("2.0.0")], {
    "app/package.json": { name: "app", version: "1.0.0", rookery: ofKind("build", "^1", "sdk") },
    "app/rookery.build.mjs": script,
  });
  expect(await project.repository.install()).toMatchObject({ bundles: 0 });
  const member = await project.openAt("app");
  expect((await member.build("default", { frozen: true })).result).toBe("1.0.0");
});

test("a lock of format 1, which lacks the bundle, does for an install but not for a frozen build", async () => {
  const root = "root@0.0.0";
  const nodes = { [root]: { id: root, dependencies: {} } };
  const lock = { lockVersion: 1, node: "20.19.0", specs: { "acme.lint": "^1 (build, public)" }, root, nodes };
  const files = { "rookery.lock": lock };
  const project = await projectWith({ rookery: ofKind("build") }, running("acme.lint#check"), versions, files);
  await project.repository.install({ frozen: true });
  await expect(project.build("default", { frozen: true })).rejects.toMatchObject(outdated);
  expect(JSON.parse(project.read("rookery.lock"))).toEqual(lock);
  const warnings = [UNSHAREABLE, "The build updated rookery.lock: + acme.lint 1.0.0"];
  expect(await project.build()).toMatchObject({ result: ["1.0.0"], warnings });
});

test("frozen refuses an outdated lock that no task needs, and a bundle that is not declared", async () => {
  const script = `${running("acme.lint#check")} export const nothing = () => 1;`;
  const project = await projectWith({}, script, versions);
  await project.repository.install();
  await project.build();
  await expect(project.build("default", { frozen: true })).rejects.toMatchObject(outdated);
  project.write({ "package.json": { dependencies: { "acme.lint": "^1" } } });
  await expect(project.build("nothing", { frozen: true })).rejects.toMatchObject(outdated);
});
