import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { peer } from "../../bench/harness/peers.js";
import { readArchive } from "../../bundle/archive/read.js";
import { streamOf, temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { clientOf } from "../support/clients.js";
import { condaPrefix } from "../support/conda.js";
import { startTestServer } from "../support/server.js";

const FILES = {
  "package.json": { name: "monorepo", private: true },
  "pnpm-workspace.yaml": "packages: [packages/*]\ncatalog: { ms: ^2.0.0 }\n",
  "packages/words/package.json": { name: "@acme/words", version: "1.0.0" },
  "packages/words/index.js": 'module.exports = "hello";',
  "packages/greet/package.json": {
    name: "@acme/greet",
    version: "1.0.0",
    main: "src/index.ts",
    files: ["out"],
    dependencies: { "@acme/words": "workspace:^1.0.0", ms: "catalog:" },
    devDependencies: { words: "workspace:@acme/words@~", nearby: "workspace:../words" },
    peerDependencies: { "@acme/words": "workspace:^" },
    publishConfig: { main: "out/index.js", bin: { greet: "out/cli.js" }, executableFiles: ["out/run.sh"] },
  },
  "packages/greet/src/index.ts": "",
  "packages/greet/out/index.js": 'module.exports = require("@acme/words") + require("ms");',
  "packages/greet/out/cli.js": "#!/usr/bin/env node\nconsole.log(require('..'));",
  "packages/greet/out/run.sh": "",
  "packages/site/package.json": { name: "site", version: "1.0.0", private: true },
};

async function workspace() {
  const server = await startTestServer();
  await server.publish({ name: "ms", version: "2.1.0" }, { "index.js": 'module.exports = "!";' });
  const cwd = temporaryFolder(FILES);
  const env = { ROOKERY_SERVER: server.url, ROOKERY_TOKEN: server.token, ROOKERY_HOME: temporaryFolder() };
  return { server, cwd, run: (command: string) => rookery(command.split(" "), { cwd, env }) };
}

test("a release by changesets' version, and one by ours, are installed by npm", async () => {
  const { server, cwd, run } = await workspace();
  writeFiles(cwd, {
    ".changeset/config.json": { changelog: false, baseBranch: "main" },
    ".changeset/louder.md": '---\n"@acme/words": minor\n"@acme/greet": patch\n---\n\nLouder\n',
  });
  await run("install");
  // Changesets needs Node 22.
  const node = parseInt(process.versions.node) >= 22 ? process.execPath : join(condaPrefix("nodejs", 22), "bin/node");
  execFileSync(node, [peer("changeset"), "version"], { cwd, env: { PATH: process.env.PATH, HOME: temporaryFolder() } });
  // It has rewritten `workspace:^1.0.0`, which the lock records.
  expect((await run("install --frozen")).stderr).toContain("workspace:^1.1.0");
  await run("install");
  const first = await run("publish -r");
  expect([first.status, first.stdout.replace(/ \(.*\)/g, "")]).toEqual([
    0,
    "published @acme/words@1.1.0\npublished @acme/greet@1.0.1\n2 published, 1 private\n",
  ]);

  const bumped = await run("version major --filter @acme/*");
  expect(bumped.stdout).toBe("@acme/words v2.0.0\n@acme/greet v2.0.0\n");
  expect((await run("install --frozen")).status).toBe(0);
  const other = await startTestServer();
  expect((await run(`publish -r --dry-run --no-git-checks --registry ${other.url}`)).stdout).toContain(other.url);
  await run("publish --filter words");
  expect(JSON.parse((await run("publish -r --json")).stdout)).toMatchObject({
    bundles: [{ id: "@acme/greet@2.0.0", tag: "latest" }],
    skipped: [
      { member: "site", reason: "private" },
      { member: "@acme/words", reason: "published" },
    ],
  });

  const user = temporaryFolder({ "package.json": { dependencies: { "@acme/greet": "2", old: "npm:@acme/greet@1" } } });
  await clientOf("npm", server.url).run("install --no-audit --legacy-peer-deps", user);
  const script = 'require("@acme/greet") + require("old")';
  expect(execFileSync(process.execPath, ["-p", script], { cwd: user, encoding: "utf8" })).toBe("hello!hello!\n");
});

test("packs a member with the manifest, files and modes that pnpm gives it", async () => {
  const { server, cwd, run } = await workspace();
  const [pnpm, theirs] = [clientOf("pnpm", server.url), temporaryFolder()];
  await pnpm.run("install", cwd);
  await pnpm.run(`pack --pack-destination ${theirs}`, join(cwd, "packages/greet"));
  const { stdout } = await run("pack -r --pack-destination ours");
  expect(stdout.match(/[\w.-]+\.tgz$/gm)).toEqual(["acme-words-1.0.0.tgz", "acme-greet-1.0.0.tgz", "site-1.0.0.tgz"]);
  const contentOf = async (folder: string) => {
    const bytes = readFileSync(join(folder, "acme-greet-1.0.0.tgz"));
    const { manifest, files } = await readArchive(streamOf(bytes), { origin: folder });
    return [manifest.json, files.map(({ path, executable }) => [path, executable])];
  };
  expect(await contentOf(join(cwd, "ours"))).toEqual(await contentOf(theirs));
});

test("version prints what npm's does, and slips are wrong usage", async () => {
  const cwd = temporaryFolder({ "package.json": { name: "a", version: "1.0.0" } });
  const run = (command: string) => rookery(command.split(" "), { cwd });
  expect(await run("version minor")).toEqual({ status: 0, stdout: "v1.1.0\n", stderr: "" });
  expect(JSON.parse((await run("version --json")).stdout).members).toEqual([
    { member: "a", path: ".", version: "1.1.0" },
  ]);
  const slips = await Promise.all(["version --preid rc", "pack -r .", "publish -r .", "version 1.1.0"].map(run));
  expect(slips.map(({ status }) => status)).toEqual([2, 2, 2, 1]);
});
