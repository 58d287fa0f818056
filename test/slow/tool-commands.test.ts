// The commands dlx, init, patch and approve, as a user types them.
import { once } from "node:events";
import { chmodSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { saying, workspaceWith } from "../repository/project/support.js";
import { temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";
import { clientOf } from "../support/clients.js";

const tool = (bin: string, code: string) => ({
  bin: { [bin]: "cli.js" },
  content: { "cli.js": `#!/usr/bin/env node\n${code}` },
});

test("dlx passes over the project's version, and passes on flags, the status and signals", async () => {
  const { repository, command, registry } = await workspaceWith(
    {
      "a@1.0.0": tool("a", "console.log('locked')"),
      "a@2.0.0": tool("a", "console.log(process.argv.slice(2).join(' ')); process.exitCode = 3"),
      "b@1.0.0": tool("call", "require('child_process').spawnSync('a', ['called'], { stdio: 'inherit' })"),
      "agent@1.0.0": tool("agent", "console.log(process.env.npm_config_user_agent)"),
      "wait@1.0.0": tool("wait", "console.log('ready'); setInterval(() => {}, 1000)"),
    },
    { "package.json": { dependencies: { a: "1" }, overrides: { a: "1" } } },
  );
  await repository.install();
  const flags = ["--help", "--version", "-p", "x"];
  expect(await command(["dlx", "a", ...flags])).toMatchObject({ status: 3, stdout: `${flags.join(" ")}\n` });
  expect(await command(["dlx", "-p", "a", "--package=b", "call"])).toMatchObject({ status: 0, stdout: "called\n" });
  expect((await command(["dlx", "agent"])).stdout).toMatch(/^rookery\//);
  await expect(repository.dlx("b", { packages: ["a", "b"] })).rejects.toMatchObject({ hint: "Pick one of a, call." });

  const child = await startRookery(["dlx", "--server", registry.url, "wait"]);
  await once(child.stdout, "data");
  child.kill("SIGTERM");
  expect((await once(child, "exit"))[0]).toBe(143);
});

test("init writes a manifest once", async () => {
  const cwd = join(temporaryFolder({ "App/index.js": "" }), "App");
  const { stdout } = await rookery(["init", "-y", "--scope", "@acme", "--json"], { cwd });
  expect(JSON.parse(stdout)).toMatchObject({ path: join(cwd, "package.json"), manifest: { name: "@acme/app" } });
  expect(await rookery(["init"], { cwd })).toMatchObject({ status: 1, stderr: saying("is there already") });
});

test("approve shows the scripts as text, and allows all", async () => {
  const { command, has } = await workspaceWith(
    { "a@1.0.0": { scripts: { install: "echo '\u001b[2J' > built" } } },
    { "package.json": { dependencies: { a: "1" } } },
  );
  expect((await command(["approve"])).stdout).toContain("a@1.0.0\n  install: echo '\\u001b[2J' > built\n");
  expect(JSON.parse((await command(["approve", "--all", "--json"])).stdout).approved).toMatchObject([{ entry: "a" }]);
  expect(has("node_modules/a/built")).toBe(true);
});

test("pnpm installs the same files from a patch that was committed", async () => {
  const content = { "crlf.js": "a\r\nb\r\n", "end.js": "a", "gone.js": "a\n", "gone.png": "\0", "run.sh": "a\n" };
  const edits = { "crlf.js": "a\r\nc\r\n", "end.js": "a\nb", "new ü.cmd": "a\r\n", "lib/empty": "" };
  const manifest = { dependencies: { a: "1" }, pnpm: { patchedDependencies: {} } };
  const { command, folder, registry, read } = await workspaceWith(
    { "a@1.0.0": { content } },
    { "package.json": manifest },
  );
  const draft = JSON.parse((await command(["patch", "a", "--json"])).stdout).folder as string;
  writeFiles(draft, edits);
  for (const path of ["gone.js", "gone.png"]) rmSync(join(draft, path));
  chmodSync(join(draft, "run.sh"), 0o755);
  expect(await rookery(["patch", "commit"], { cwd: draft })).toMatchObject({
    status: 1,
    stderr: saying(`in ${folder}.`),
  });
  expect((await command(["patch", "commit"])).stdout).toContain("Patch for a@1.0.0 in patches/a@1.0.0.patch: crlf.js");

  const paths = ["package.json", "patches/a@1.0.0.patch"];
  const other = temporaryFolder(Object.fromEntries(paths.map((path) => [path, read(path)])));
  await clientOf("pnpm", registry.url).run("install", other);
  for (const installed of [folder, other].map((each) => join(each, "node_modules/a"))) {
    for (const [path, text] of Object.entries(edits)) expect(readFileSync(join(installed, path), "utf8")).toBe(text);
    expect(statSync(join(installed, "run.sh")).mode & 0o100).toBe(0o100);
    expect(statSync(join(installed, "gone.png"), { throwIfNoEntry: false })).toBeUndefined();
  }
});
