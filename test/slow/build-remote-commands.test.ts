import { chmodSync, existsSync, readdirSync, readFileSync, readlinkSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import type { RepositoryOptions } from "../../repository/index.js";
import { buildIn } from "../support/build.js";
import { type Files, filesBelow, temporaryFolder, writeFiles } from "../support/bundles.js";
import { startFarm } from "../support/worker-farm.js";

type Farm = Awaited<ReturnType<typeof startFarm>>;

/** Each command is a target of its name. */
async function projectOn(farm: Farm, commands: Record<string, object>, files: Files = {}, options?: RepositoryOptions) {
  const targets = Object.entries(commands).map(
    ([name, spec]) => `export const ${name} = (build) => build.run(command(${JSON.stringify({ name, ...spec })}));`,
  );
  const script = ['import { command } from "rookery/build";', ...targets].join("\n");
  const folder = temporaryFolder({ "package.json": {}, "rookery.build.mjs": script, ...files });
  const repository = await farm.open(folder, options);
  return {
    folder,
    repository,
    build: (target: string) => buildIn(repository, target, { queue: farm.queue }),
    read: (path: string) => readFileSync(join(folder, path), "utf8"),
  };
}

test("a member's script gets its dependencies from the lock, and only the files and variables that it may see", async () => {
  const farm = await startFarm();
  const scripts = { postinstall: "echo built > built.txt" };
  await farm.server.publish({ name: "dep", version: "1.0.0", scripts }, { "index.js": 'module.exports = "one";\n' });
  const worker = await farm.startWorker({ env: { WORKER_SECRET: "hush" } });
  const report = `
    const fs = require("fs");
    const files = fs.readdirSync("../..", { recursive: true }).filter((path) => !path.includes("node_modules"));
    fs.mkdirSync("dist");
    fs.writeFileSync("dist/seen.json", JSON.stringify({
      files: files.filter((path) => fs.statSync("../../" + path).isFile()).sort(),
      loaded: [require("dep"), require("lib"), require("theme"), fs.existsSync("node_modules/dep/built.txt")],
      variables: ["MODE", "OTHER", "WORKER_SECRET", "ROOKERY_TOKEN"].map((name) => process.env[name] ?? null),
    }));`;
  const member = (name: string, more: object) => ({
    [`packages/${name}/package.json`]: { name, version: "1.0.0", ...more },
  });
  const folder = temporaryFolder({
    "package.json": {
      workspaces: ["packages/*"],
      rookery: { allowScripts: ["dep"], patches: { dep: "patches/dep.patch" } },
    },
    "patches/dep.patch":
      '--- a/index.js\n+++ b/index.js\n@@ -1 +1 @@\n-module.exports = "one";\n+module.exports = "patched";\n',
    "turbo.json": { tasks: { build: { dependsOn: ["^build"], outputs: ["dist/**"], env: ["MODE"] } } },
    ".npmrc": "legacy-peer-deps=true\n//registry.invalid/:_authToken=hush\n",
    ".env": "KEY=hush",
    ".gitignore": "dist\nnotes.txt\n",
    "notes.txt": "",
    "tsconfig.base.json": {},
    ...member("theme", { main: "src/index.js" }),
    "packages/theme/src/index.js": 'module.exports = "blue";',
    ...member("lib", { main: "dist/index.js", scripts: { build: "mkdir dist && cp index.js dist" } }),
    "packages/lib/index.js": 'module.exports = "lib";',
    ...member("unrelated", { scripts: { build: "mkdir dist && echo > dist/x" } }),
    "packages/unrelated/src/index.js": "",
    ...member("app", { dependencies: { dep: "1", lib: "*", theme: "*" }, scripts: { build: "node report.js" } }),
    "packages/app/report.js": report,
  });
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("MODE", "fast");
  vi.stubEnv("OTHER", "other");
  const repository = await farm.open(folder);
  await repository.install();

  const { tasks, warnings } = await buildIn(repository, "build", { queue: farm.queue });
  expect([tasks.map((task) => task.worker), warnings]).toEqual([[worker.name, worker.name, worker.name], []]);
  expect(JSON.parse(readFileSync(join(folder, "packages/app/dist/seen.json"), "utf8"))).toEqual({
    files: [
      ...[".gitignore", "package.json", "packages/app/package.json", "packages/app/report.js"],
      ...["packages/lib/dist/index.js", "packages/lib/index.js", "packages/lib/package.json"],
      ...["packages/theme/package.json", "packages/theme/src/index.js", "packages/unrelated/package.json"],
      ...["rookery.lock", "tsconfig.base.json", "turbo.json"],
    ],
    loaded: ["patched", "lib", "blue", true],
    variables: ["fast", null, null, null],
  });
  expect(readdirSync(join(worker.home, "worker/copies"))).toHaveLength(1);
  for (const home of [worker.home, farm.server.data]) {
    expect(filesBelow(home).filter((path) => readFileSync(join(home, path)).includes("=hush"))).toEqual([]);
  }
  expect((await buildIn(repository, "build")).ran).toEqual([]);
});

test("modes and links go both ways, and what is printed names the build's files", async () => {
  const farm = await startFarm();
  const worker = await farm.startWorker();
  const run = "./bin/make && readlink link && pwd && ln -s tool out/alias";
  const make = "#!/bin/sh\nmkdir out && cp link out/tool && chmod 750 out/tool\n";
  const project = await projectOn(farm, { all: { run, outputs: ["out/**"] } }, { "bin/make": make, "data/a": "text" });
  chmodSync(join(project.folder, "bin/make"), 0o755);
  symlinkSync("data/a", join(project.folder, "link"));

  const { tasks, output } = await project.build("all");
  expect(tasks).toMatchObject([{ outcome: "ran", worker: worker.name }]);
  expect(output.trimEnd().split("\n")).toEqual([
    expect.stringMatching(/data\/a$/),
    expect.stringContaining(project.folder),
  ]);
  expect([project.read("out/tool"), statSync(join(project.folder, "out/tool")).mode & 0o777]).toEqual(["text", 0o750]);
  expect(readlinkSync(join(project.folder, "out/alias"))).toBe("tool");
});

test("all that a command without outputs writes comes back, and stays the user's", async () => {
  const farm = await startFarm();
  const worker = await farm.startWorker();
  const commands = { all: { run: "mkdir out && cp src/a out/a && echo b >> src/a" } };
  const project = await projectOn(farm, commands, { "src/a": "a" });
  expect((await project.build("all")).tasks).toMatchObject([{ outcome: "ran", worker: worker.name }]);
  await project.repository.cleanBuild();
  expect(["out/a", "src/a"].map(project.read)).toEqual(["a", "ab\n"]);
});

test("a command that a worker cannot do justice runs here, and the build says why", async () => {
  const farm = await startFarm();
  await farm.startWorker();
  const commands = {
    cleans: { run: "rm -rf dis*", inputs: [] },
    tidies: { run: "rm -rf tmp", inputs: [] },
    open: { run: "sh append.sh", inputs: [] },
    misses: { run: "sh read.sh", inputs: [], outputs: ["misses.txt"] },
    fixes: { run: "echo fixed > src/a.txt", inputs: ["src/**"], outputs: [] },
    leaks: { run: "true", inputs: [".npmrc"], outputs: [] },
    pinned: { run: "true", outputs: [], movable: false },
  };
  const files = {
    "read.sh": "cat data/b.txt > misses.txt",
    ".gitignore": "dist",
    "dist/old": "",
    "tmp/old": "",
    "append.sh": "mkdir -p notes && echo b >> notes/open.txt",
    "notes/open.txt": "a",
    "data/b.txt": "b",
    "src/a.txt": "a",
    ".npmrc": "//registry.invalid/:_authToken=hush",
  };
  const project = await projectOn(farm, commands, files);
  const warningsOf = async (target: string): Promise<string> => {
    const { tasks, warnings } = await project.build(target);
    expect(tasks.map(({ outcome, worker }) => [outcome, worker])).toEqual([["ran", undefined]]);
    return warnings.join("\n");
  };
  expect(await warningsOf("cleans")).toContain("runs here, as it declares no outputs, and may use or remove dist/old");
  expect(await warningsOf("tidies")).toContain("runs here, as it declares no outputs, and may use or remove tmp");
  expect(["dist", "tmp"].filter((name) => existsSync(join(project.folder, name)))).toEqual([]);
  expect(await warningsOf("open")).toContain("open runs here, as it declares no outputs, and writes notes/open.txt");
  expect(await warningsOf("misses")).toMatch(
    /misses runs here, as it failed on the worker .* named data\/b.txt, which is not/,
  );
  expect(await warningsOf("fixes")).toContain("fixes runs here, as it changes src/a.txt, which is no output of it");
  expect(await warningsOf("leaks")).toContain("leaks runs here, as its input .npmrc holds credentials");
  expect(await warningsOf("pinned")).toBe("");
  expect(["notes/open.txt", "misses.txt", "src/a.txt"].map(project.read)).toEqual(["ab\n", "b", "fixed\n"]);

  const token = await farm.server.addUser("reader", { readOnly: true });
  const reasons: [RepositoryOptions["storages"], RegExp][] = [
    [[{ type: "local" }], /^commands run here, as files move through a server, and no server is named$/],
    [
      [{ type: "server", url: farm.server.url, token }],
      /^commands run here, as the token for .* may not upload files$/,
    ],
  ];
  for (const [storages, reason] of reasons) {
    const alone = await projectOn(farm, { all: { run: "echo c > c.txt", outputs: ["c.txt"] } }, {}, { storages });
    expect((await alone.build("all")).warnings).toEqual([expect.stringMatching(reason)]);
    expect(alone.read("c.txt")).toBe("c\n");
  }
});

test("a failure on a worker is the command's, and what stays behind there is named", async () => {
  const farm = await startFarm();
  const worker = await farm.startWorker();
  const count = join(temporaryFolder(), "count");
  const project = await projectOn(farm, {
    fails: { run: `echo run >> ${count}; echo why > report.txt; exit 3`, outputs: ["report.txt"] },
    strays: { run: "pwd > where.txt; echo > stray.txt", inputs: [], outputs: ["where.txt"] },
  });
  await expect(project.build("fails")).rejects.toThrow(`exited with status 3 on the worker ${worker.name}`);
  expect([readFileSync(count, "utf8"), project.read("report.txt")]).toEqual(["run\n", "why\n"]);
  expect((await project.build("strays")).warnings).toEqual([
    "strays: it wrote stray.txt on a worker, from where only its declared outputs come back",
    "strays: its result is not cached, as where.txt holds the path of a worker's copy of the project",
  ]);
});

test("a worker downloads only the files that it lacks", async () => {
  const farm = await startFarm();
  const worker = await farm.startWorker();
  const large = "x".repeat(9 * 1024 * 1024);
  const commands = { all: { run: "cat src/* | wc -c > size.txt", outputs: ["size.txt"] } };
  const project = await projectOn(farm, commands, { "src/large": large, "src/small": "a" });
  await project.build("all");
  // The server can no longer give it, and would not take it anew.
  const [stored, ...others] = filesBelow(farm.server.data).filter(
    (path) => statSync(join(farm.server.data, path)).size === large.length,
  );
  expect([stored, others]).toEqual([expect.any(String), []]);
  writeFiles(farm.server.data, { [stored ?? ""]: large.replace("x", "y") });
  writeFiles(project.folder, { "src/small": "abc" });

  const { tasks, warnings } = await project.build("all");
  expect([tasks[0]?.worker, warnings, Number(project.read("size.txt"))]).toEqual([worker.name, [], large.length + 3]);
});

test("a worker installs what is linked or packed from a folder, and gives up once on a lock that it cannot install", async () => {
  const farm = await startFarm();
  const worker = await farm.startWorker();
  const count = join(temporaryFolder(), "count");
  const manifest = {
    dependencies: { packed: "file:vendor/packed", linked: "link:vendor/linked" },
    scripts: { postinstall: "sh scripts/hook.sh" },
  };
  const files = {
    "package.json": manifest,
    "scripts/hook.sh": "true",
    "vendor/packed/package.json": { name: "packed", version: "1.0.0" },
    "vendor/packed/a": "packed ",
    "vendor/linked/package.json": { name: "linked", version: "1.0.0" },
    "vendor/linked/a": "linked",
  };
  const run = "cd node_modules && cat packed/a linked/a > ../";
  const [one, two] = ["one", "two"].map((name) => ({ run: run + name, inputs: [], outputs: [name] }));
  const project = await projectOn(farm, { one: { ...one }, two: { ...two } }, files);
  await project.repository.install();
  expect((await project.build("one")).tasks).toMatchObject([{ worker: worker.name }]);
  expect(project.read("one")).toBe("packed linked");

  writeFiles(project.folder, { "scripts/hook.sh": `echo run >> ${count}; exit 1` });
  const { warnings } = await buildIn(project.repository, ["one", "two"], { queue: farm.queue, force: true });
  expect(warnings).toEqual(Array(2).fill(expect.stringContaining("runs here, as the worker cannot install")));
  expect([project.read("two"), readFileSync(count, "utf8")]).toEqual(["packed linked", "run\n"]);
});
