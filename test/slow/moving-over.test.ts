// Each real client installs a workspace, the world moves on, and Rookery takes over without moving a version.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import express from "express";
import { expect, onTestFinished, test } from "vitest";
import { newRepository } from "../repository/fetch/support.js";
import { type Files, temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { type Client, type ClientName, clientOf } from "../support/clients.js";
import { listen } from "../support/listen.js";
import { startTestServer, type TestServer } from "../support/server.js";

const PRINT_EDGES = fileURLToPath(new URL("../support/print-edges.js", import.meta.url));
const MEMBERS = ["packages/app", "packages/lib"];
const PATCH = { "index.js": 'module.exports = "patched";\n' };

type Repository = ReturnType<typeof newRepository>;

interface Manager {
  readonly lock: string;
  /** How one member asks for another. */
  readonly member: string;
  /** How a member asks for `listed`. */
  readonly listed: string;
  /** The root's fields and files that name the members, override `forced` and hold the catalog. */
  readonly fields: object;
  readonly files?: Files;
  /** Applies PATCH to `mended` with the client's own commands. */
  readonly patch?: (run: Client["run"], cwd: string) => Promise<void>;
}

const workspaces = ["packages/*"];
const MANAGERS: Record<ClientName, Manager> = {
  npm: {
    lock: "package-lock.json",
    member: "^1",
    listed: "^1",
    fields: { workspaces, overrides: { "@acme/host": { forced: "^2" } } },
  },
  pnpm: {
    lock: "pnpm-lock.yaml",
    member: "workspace:*",
    listed: "catalog:",
    fields: {},
    files: {
      "pnpm-workspace.yaml": "packages: [packages/*]\ncatalog:\n  listed: ^1\noverrides:\n  '@acme/host>forced': ^2\n",
    },
    async patch(run, cwd) {
      const folder = temporaryFolder();
      await run(`patch mended@1.0.0 --edit-dir ${folder}`, cwd);
      writeFiles(folder, PATCH);
      // In CI, the install that follows would refuse to change the lock.
      await run(`patch-commit ${folder} --config.frozen-lockfile=false`, cwd);
    },
  },
  yarn1: {
    lock: "yarn.lock",
    member: "^1",
    listed: "^1",
    fields: { workspaces, resolutions: { "**/@acme/host/forced": "^2" } },
  },
  yarn4: {
    lock: "yarn.lock",
    member: "workspace:^",
    listed: "catalog:",
    fields: { workspaces, resolutions: { "@acme/host/forced": "^2" } },
    files: { ".yarnrc.yml": "catalog:\n  listed: ^1\napprovedGitRepositories: ['**']\n" },
    async patch(run, cwd) {
      const { path } = JSON.parse(await run("patch mended --json", cwd));
      writeFiles(path, PATCH);
      await run(`patch-commit --save ${path}`, cwd);
      await run("install", cwd);
    },
  },
  bun: {
    lock: "bun.lock",
    member: "workspace:*",
    listed: "catalog:",
    fields: { workspaces: { packages: workspaces, catalog: { listed: "^1" } }, overrides: { forced: "^2" } },
    async patch(run, cwd) {
      await run("patch mended", cwd);
      writeFiles(join(cwd, "node_modules/mended"), PATCH);
      await run("patch --commit node_modules/mended", cwd);
    },
  },
};

function workspaceOf({ member, listed, fields, files }: Manager, gitAddress: string): Files {
  const root = { leaf: "^1", mended: "^1", cloned: `git+${gitAddress}#main` };
  const app = { lib: member, "@acme/host": "^1", plugin: "^1", leaf: "^2", folder: "file:../../vendor/folder" };
  return {
    "package.json": { name: "root", private: true, dependencies: root, ...fields },
    "packages/app/package.json": { name: "app", version: "1.0.0", dependencies: app, devDependencies: { listed } },
    "packages/lib/package.json": { name: "lib", version: "1.0.0", dependencies: { old: "npm:leaf@^1", listed } },
    "vendor/folder/package.json": { name: "folder", version: "1.0.0", dependencies: { listed: "^1" } },
    ...files,
  };
}

/** Gives every bundle, and the repository's branch, a version with this minor number. */
async function release(server: TestServer, repository: Repository, minor: number): Promise<void> {
  const publish = (name: string, major: number, fields = {}) =>
    server.publish(
      { name, version: `${major}.${minor}.0`, ...fields },
      { "index.js": 'module.exports = "as published";\n' },
    );
  for (const name of ["leaf", "forced"]) for (const major of [1, 2]) await publish(name, major);
  for (const name of ["listed", "mended"]) await publish(name, 1);
  await publish("@acme/host", 1, { dependencies: { leaf: "^2", old: "npm:leaf@^1", forced: "^1" } });
  await publish("plugin", 1, { peerDependencies: { "@acme/host": "^1" } });
  await publish("newcomer", 1, { dependencies: { leaf: "^1" } });

  repository.commit({ "package.json": { name: "cloned", version: `1.${minor}.0`, dependencies: { leaf: "^2" } } });
  repository.git("update-server-info");
}

/** By git's dumb protocol, which needs only the files. */
async function serveOverHttp({ folder }: Repository): Promise<string> {
  const server = createServer(express().use("/cloned.git", express.static(join(folder, ".git"))));
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${await listen(server)}/cloned.git`;
}

/** In a process of its own, since Node remembers what it resolved. */
function edgesIn(cwd: string): string[] {
  return JSON.parse(execFileSync(process.execPath, [PRINT_EDGES, ".", ...MEMBERS], { cwd, encoding: "utf8" }));
}

test.each(Object.keys(MANAGERS) as ClientName[])("a workspace moves over from %s", async (name) => {
  const manager = MANAGERS[name];
  const server = await startTestServer();
  // Without this file, Yarn 4 would download Yarn 1 from a public host to pack a commit.
  const repository = newRepository({ "package-lock.json": { lockfileVersion: 3, packages: {} } });
  await release(server, repository, 0);
  // Yarn 4 takes no file: URL, and Yarn 1 no branch over plain HTTP.
  const gitAddress = name === "yarn4" ? await serveOverHttp(repository) : pathToFileURL(repository.folder).href;
  const cwd = temporaryFolder(workspaceOf(manager, gitAddress));
  const { run } = clientOf(name, server.url);
  await run("install", cwd);
  await manager.patch?.(run, cwd);

  const theirs = edgesIn(cwd);
  expect(theirs).toEqual(
    expect.arrayContaining([
      "root@ > leaf: leaf@1.0.0 as published",
      "app@1.0.0 > leaf: leaf@2.0.0 as published",
      "app@1.0.0 > lib: lib@1.0.0",
      "lib@1.0.0 > old: leaf@1.0.0 as published",
      "plugin@1.0.0 > @acme/host: @acme/host@1.0.0 as published",
      "@acme/host@1.0.0 > forced: forced@2.0.0 as published",
      "folder@1.0.0 > listed: listed@1.0.0 as published",
      "cloned@1.0.0 > leaf: leaf@2.0.0 as published",
      `root@ > mended: mended@1.0.0 ${manager.patch ? "patched" : "as published"}`,
    ]),
  );
  const theirLock = readFileSync(join(cwd, manager.lock));
  const clone = temporaryFolder();
  cpSync(cwd, clone, { recursive: true, filter: (path) => basename(path) !== "node_modules" });
  await release(server, repository, 1);

  // Each command has an empty home, so none is helped by what another fetched.
  async function succeed(folder: string, ...args: string[]) {
    const { status, stdout, stderr } = await rookery([...args, "--json", "--server", server.url], { cwd: folder });
    expect(status, stdout + stderr).toBe(0);
    expect(readFileSync(join(folder, manager.lock))).toEqual(theirLock);
    return JSON.parse(stdout);
  }

  const warnings = name === "yarn4" ? [expect.stringContaining("the registry's hashes were taken")] : [];
  expect(await succeed(cwd, "install")).toMatchObject({ upToDate: false, warnings });
  expect(edgesIn(cwd)).toEqual(theirs);
  const ourLock = readFileSync(join(cwd, "rookery.lock"), "utf8");
  expect(await succeed(cwd, "install")).toMatchObject({ upToDate: true });
  expect(readFileSync(join(cwd, "rookery.lock"), "utf8")).toBe(ourLock);

  await succeed(clone, "install", "--frozen");
  expect(edgesIn(clone)).toEqual(theirs);
  expect(existsSync(join(clone, "rookery.lock"))).toBe(false);

  await succeed(cwd, "add", "newcomer");
  const added = ["root@ > newcomer: newcomer@1.1.0 as published", "newcomer@1.1.0 > leaf: leaf@1.0.0 as published"];
  expect(edgesIn(cwd)).toEqual([...theirs, ...added].sort());
});
