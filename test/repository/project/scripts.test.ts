import { existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import type { Repository, RunScriptOptions } from "../../../repository/index.js";
import { isScriptName, undeclaredBundle } from "../../../repository/project/scripts/meaning.js";
import { warningsBeforeScripts } from "../../../repository/project/scripts/notices.js";
import { temporaryFolder } from "../../support/bundles.js";
import { saying, workspaceWith } from "./support.js";

/** Members by name, each with its script `go` and the members that it needs. */
function membersWith(members: Record<string, [go: string | undefined, ...needs: string[]]>) {
  const manifests = Object.entries(members).map(([name, [go, ...needs]]) => {
    const devDependencies = Object.fromEntries(needs.map((each) => [each, "workspace:*"]));
    return [`${name}/package.json`, { name, scripts: { go }, devDependencies }];
  });
  return workspaceWith({}, { "package.json": { workspaces: ["*"] }, ...Object.fromEntries(manifests) });
}

async function run(repository: Repository, options: RunScriptOptions = {}, name = "go") {
  const [lines, warnings]: [string[], string[]] = [[], []];
  const { status, runs } = await repository.runScript(name, {
    onOutput: ({ member, text }) => lines.push(`${member}: ${text}`),
    onWarning: (message) => warnings.push(message),
    ...options,
  });
  return { status, lines, warnings, runs, outcomes: runs.map(({ member, outcome }) => `${member} ${outcome}`) };
}

const waitFor = (file: string) => `until [ -e ../${file} ]; do sleep 0.01; done`;

test("a script runs between its pre and post, and only it gets the arguments, as text", async () => {
  const scripts = { prego: "echo $npm_lifecycle_event", go: "printf '[%s]'", postgo: "echo after; exit 7" };
  const { repository } = await workspaceWith({}, { "package.json": { name: "app", scripts } });
  expect(await run(repository, { args: ["a b", "", "$HOME;'", "*"] })).toMatchObject({
    status: 7,
    lines: ["app: prego", "app: [a b][][$HOME;'][*]after"],
    runs: [{ outcome: "failed", script: "postgo", status: 7 }],
  });
});

test("a failed pre stops the script, an empty script runs no argument, and start defaults to server.js", async () => {
  const scripts = { prego: "kill -TERM $$", go: "echo ran", empty: "" };
  const { repository } = await workspaceWith({}, { "package.json": { scripts }, "server.js": "console.log('up')" });
  expect(await run(repository)).toMatchObject({ status: 143, lines: [], runs: [{ signal: "SIGTERM" }] });
  expect(await run(repository, { args: ["false"] }, "empty")).toMatchObject({ status: 0 });
  expect(await run(repository, {}, "start")).toMatchObject({ status: 0, lines: ["root: up"] });
});

test("a missing script is an error with the nearest, unless it is asked for only if present", async () => {
  const { repository } = await membersWith({ a: ["true"], b: [undefined] });
  const missing = { code: "NOT_FOUND", hint: saying("nearest is go") };
  await expect(run(repository, { recursive: true }, "og")).rejects.toMatchObject(missing);
  await expect(run(repository, {}, "constructor")).rejects.toThrow('root has no script "constructor"');
  expect(await run(repository, { filter: "b", ifPresent: true })).toMatchObject({ status: 0, runs: [] });
  expect((await run(repository, { recursive: true })).outcomes).toEqual(["a succeeded"]);
  expect(await repository.listScripts({ recursive: true })).toMatchObject([
    { member: "a", name: "go", command: "true" },
  ]);
  await expect(run(repository, { jobs: 0, recursive: true })).rejects.toThrow("jobs must be");
});

test("a member waits for what it needs, even by way of one without the script", async () => {
  const { repository } = await membersWith({
    a: ["cat ../built", "b"],
    b: [undefined, "c"],
    c: ["sleep 0.05; echo c > ../built"],
  });
  expect(await run(repository, { recursive: true, jobs: 3 })).toMatchObject({ status: 0, lines: ["a: c"] });
});

test("members run side by side up to jobs, and with parallel in no order", async () => {
  const meeting = await membersWith({ a: [`touch ../x; ${waitFor("y")}`], b: [`touch ../y; ${waitFor("x")}`] });
  expect((await run(meeting.repository, { recursive: true, jobs: 2 })).status).toBe(0);

  const alone = "mkdir ../turn && sleep 0.03 && rmdir ../turn";
  const taking = await membersWith({ a: [alone], b: [alone], c: [alone] });
  expect((await run(taking.repository, { parallel: true, jobs: 1 })).status).toBe(0);

  const reversed = await membersWith({ a: ["touch ../x", "b"], b: [waitFor("x")] });
  expect((await run(reversed.repository, { parallel: true })).outcomes).toEqual(["a succeeded", "b succeeded"]);
});

test("a cycle runs one by one with a warning, before those that need it", async () => {
  const { repository } = await membersWith({ a: ["echo", "c"], b: ["echo", "c"], c: ["echo", "b"] });
  const { lines, warnings } = await run(repository, { recursive: true, jobs: 3 });
  expect([lines, warnings]).toEqual([["b: ", "c: ", "a: "], [saying(/need each other.*: b, c$/)]]);
});

test("the first failure stops the others and gives the status, unless bail is off", async () => {
  const { repository } = await membersWith({
    a: [`${waitFor("began")}; exit 3`],
    b: ["touch ../began; exec sleep ${NAP:-0}"],
    c: ["exit 4", "a"],
  });
  expect(await run(repository, { recursive: true, jobs: 2, bail: false })).toMatchObject({
    status: 3,
    outcomes: ["a failed", "b succeeded", "c failed"],
  });
  vi.stubEnv("NAP", "100");
  expect(await run(repository, { recursive: true, jobs: 2 })).toMatchObject({
    status: 3,
    outcomes: ["a failed", "b stopped", "c skipped"],
  });
});

test("an abort ends the scripts, and rejects with its reason", async () => {
  const { repository, has } = await membersWith({ a: ["echo up; exec sleep 100"], b: ["touch ran", "a"] });
  const [controller, reason] = [new AbortController(), new Error("Stop")];
  const options = { recursive: true, signal: controller.signal, onOutput: () => controller.abort(reason) };
  await expect(run(repository, options)).rejects.toBe(reason);
  expect(has("b/ran")).toBe(false);
});

test("a script that runs its namesakes over members does not start itself", async () => {
  const { repository, folder } = await membersWith({ a: ["true"], b: ["true"] });
  vi.stubEnv("npm_lifecycle_event", "go");
  vi.stubEnv("npm_package_json", join(folder, "a/package.json"));
  expect((await run(repository, { recursive: true })).outcomes).toEqual(["b succeeded"]);
  expect(["a", "b"].map((member) => isScriptName("go", join(folder, member)))).toEqual([false, true]);
});

test("exec finds an installed command, and runs it in the working folder or in each member", async () => {
  const { repository, open, folder } = await workspaceWith(
    { "where@1.0.0": { bin: "where.sh", content: { "where.sh": '#!/bin/sh\necho "${PWD##*/} $1"' } } },
    {
      "package.json": { workspaces: ["a", "b"], dependencies: { where: "1" } },
      "a/package.json": {},
      "a/src/x": "",
      "b/package.json": {},
    },
  );
  await repository.install();
  const lines: string[] = [];
  const options = { args: ["$HOME"], jobs: 1, onOutput: ({ text }: { text: string }) => lines.push(text) };
  await (await open("a/src")).exec("where", options);
  await repository.exec("where", { ...options, recursive: true });
  expect(lines).toEqual(["src $HOME", "a $HOME", "b $HOME"]);
  await expect(repository.exec("touch x;")).rejects.toMatchObject({ code: "NOT_RUNNABLE" });
  expect(existsSync(join(folder, "x"))).toBe(false);
  expect(await repository.exec("absent", { recursive: true })).toMatchObject({ status: 127 });
});

test("a script is told when node_modules is behind the lock, and only then", async () => {
  const { repository, folder, read, write } = await workspaceWith(
    { "a@1.0.0": {} },
    { "package.json": { scripts: { go: "true" } } },
  );
  const warnings = async () => (await run(repository)).warnings;
  expect(await warnings()).toEqual([]);
  await repository.install();
  const before = read("rookery.lock");
  await repository.add("a");
  const after = read("rookery.lock");
  expect(await warnings()).toEqual([]);

  write({ "rookery.lock": before });
  expect(await warnings()).toEqual([saying("node_modules is behind rookery.lock")]);
  write({ "rookery.lock": after.replaceAll("\n", "\r\n") });
  const moved = join(temporaryFolder(), "moved");
  renameSync(folder, moved);
  expect(warningsBeforeScripts(moved, [])).toEqual([]);
  rmSync(join(moved, "node_modules"), { recursive: true });
  expect(warningsBeforeScripts(moved, [])).toEqual([saying("is not installed from")]);
});

test("a script is told if a filter left its member out, or if its dependencies were edited", async () => {
  const member = (name: string) => ({ name, scripts: { go: "true" } });
  const { repository, read, write } = await workspaceWith(
    { "x@1.0.0": {} },
    { "package.json": { workspaces: ["a", "b"] }, "a/package.json": member("a"), "b/package.json": member("b") },
  );
  const warnings = async (filter: string) => (await run(repository, { filter })).warnings;
  await repository.install({ filter: "a" });
  expect([await warnings("a"), await warnings("*")]).toEqual([[], [saying("left out b")]]);

  await repository.add("x", { filter: "b" });
  write({ "b/package.json": read("b/package.json").replace("true", "true # edited") });
  expect(await warnings("*")).toEqual([]);
  write({ "b/package.json": member("b") });
  expect(await warnings("*")).toEqual([saying("dependencies of b have changed")]);
});

test("a script is told of the settings that npm or pnpm would run it with", () => {
  const folder = temporaryFolder({
    ".npmrc": "\uFEFFscript-shell = /bin/bash\r\n; node-options=x\r\nenable-pre-post-scripts=true\r\n",
    "pnpm-workspace.yaml": 'nodeOptions: "--no-warnings"',
  });
  vi.stubEnv("npm_config_userconfig", join(folder, "absent"));
  const shell = saying(".npmrc: script-shell is not supported");
  expect(warningsBeforeScripts(folder, [])).toEqual([shell, saying("yaml: nodeOptions is not supported")]);
  vi.stubEnv("NODE_OPTIONS", "--no-warnings");
  vi.stubEnv("npm_config_script_shell", "zsh");
  expect(warningsBeforeScripts(folder, [])).toEqual([saying("npm_config_script_shell: "), shell]);
});

test("a bundle is undeclared unless the member or the root names it", () => {
  const root = temporaryFolder({
    "package.json": { workspaces: ["a"], devDependencies: { lint: "1" } },
    "a/package.json": { scripts: { build: "true", "test:unit": "true" }, dependencies: { "@acme/tool": "1" } },
  });
  const asked = (spec: string) => undeclaredBundle(spec, join(root, "a"))?.nearestScript;
  const specs = ["lint", "@acme/tool@^1", "biuld", "test:unti"];
  expect(specs.map(asked)).toEqual([undefined, undefined, "build", "test:unit"]);
  expect(undeclaredBundle("biuld", temporaryFolder())).toBeUndefined();
});

test("a script of a broken manifest is not taken for a bundle", () => {
  const folder = temporaryFolder({ "package.json": '{ "scripts": { "build": "true", } }' });
  expect(() => isScriptName("build", folder)).toThrow("not valid JSON");
  expect(isScriptName("tool", folder)).toBe(false);
});
