// npm run bench:build
// Turns 10,000 files into capitals, beside Wireit. Rookery has a task for each file, from a locked bundle. Wireit has one
// script for all, which is its fastest form: a script for each file would start 10,000 processes.
// Then many tasks each list one shared folder, at one and ten times the size. `-- --shared` runs only that.
import assert from "node:assert/strict";
import { appendFileSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { startServer } from "rookery/server";
import {
  alternate,
  flushWrites,
  inTemporaryFolder,
  measure,
  printComparison,
  printMachine,
} from "./harness/measure.js";
import { isolated, peer, ROOKERY } from "./harness/peers.js";

const FILES = 10_000;
const NAMES = Array.from({ length: FILES }, (_, index) => `part-${index % 100}/file-${index}.txt`);

const TASK_BUNDLE = {
  "package.json": JSON.stringify({
    name: "acme.shout",
    version: "1.0.0",
    type: "module",
    rookery: { tasks: { all: "./tasks.js#all", shout: "./tasks.js#shout" } },
  }),
  "tasks.js": `
    export const all = {
      async run(_, context) {
        const paths = await context.files.list("src/**/*.txt");
        await Promise.all(paths.map((path) => context.run("acme.shout#shout", { path })));
      },
    };
    export const shout = {
      async run({ path }, { files }) {
        await files.write(path.replace("src", "out"), (await files.readText(path)).toUpperCase());
      },
    };`,
};

const ROOKERY_PROJECT = {
  "package.json": JSON.stringify({
    scripts: { build: `node ${JSON.stringify(ROOKERY)} build` },
    devDependencies: { "acme.shout": "^1" },
  }),
  "rookery.build.mjs": 'export default (build) => build.run("acme.shout#all");',
};

const WIREIT_PROJECT = {
  "package.json": JSON.stringify({
    scripts: { build: "wireit" },
    wireit: {
      build: {
        command: "node shout.mjs",
        files: ["src/**/*.txt", "shout.mjs"],
        output: ["out/**"],
        clean: "if-file-deleted",
      },
    },
  }),
  "shout.mjs": `
    import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
    for (const part of readdirSync("src")) {
      mkdirSync("out/" + part, { recursive: true });
      for (const name of readdirSync("src/" + part)) {
        writeFileSync(\`out/\${part}/\${name}\`, readFileSync(\`src/\${part}/\${name}\`, "utf8").toUpperCase());
      }
    }`,
};

const SHARING_TASKS = [500, 5000];

/** What the task for `name` does in a folder of one file for each task, and how many files it must find. */
const LISTINGS = {
  "the same wildcard": ['files.list("src/*.txt")', (tasks) => tasks],
  "its own wildcard": ["files.list(`src/${name}.*`)", () => 1],
  "its own wildcard, at any depth": ["files.list(`src/**/*${name}.{txt,md}`)", () => 1],
  "its own name": ["files.list(`src/${name}.txt`)", () => 1],
  "its own visit": ['files.list("src", { visit: (entry) => entry.name === `${name}.txt` })', () => 1],
  "the output folder": ["files.write(`out/${name}.txt`, name).then(() => files.list(`out/${name}.*`))", () => 1],
};

printMachine();
if (!process.argv.includes("--shared")) await inTemporaryFolder(compareWithWireit);
for (const [title, listing] of Object.entries(LISTINGS)) {
  console.log(`\nEach task lists ${title}`);
  for (const tasks of SHARING_TASKS) await inTemporaryFolder((folder) => shareFolder(folder, tasks, listing));
}

async function shareFolder(folder, tasks, [listing, foundAmong]) {
  const names = Array.from({ length: tasks }, (_, index) => `file-${index}`);
  const cwd = writeFolder(join(folder, "project"), {
    ...Object.fromEntries(names.map((name) => [`src/${name}.txt`, name])),
    "package.json": "{}",
    "rookery.build.mjs": `
      export const count = {
        async run(name, { files }) {
          await files.readText(\`src/\${name}.txt\`);
          return (await ${listing}).length;
        },
      };
      export default (build) => Promise.all(${JSON.stringify(names)}.map((name) => build.run(count, name)));`,
  });
  const env = isolated(folder, "http://127.0.0.1:0");
  const build = async (expected) => {
    flushWrites();
    const { ms, stdout } = await measure([process.execPath, ROOKERY, "build", "--json"], { cwd, env });
    const report = JSON.parse(stdout);
    assert.deepEqual(report.result, Array(tasks).fill(foundAmong(tasks)));
    assert.equal(report.tasks.filter(({ outcome }) => outcome === "ran").length, expected);
    return Math.round(ms);
  };
  const first = await build(tasks);
  const [, idle] = [await build(0), await build(0), await build(0)].sort((a, b) => a - b);
  appendFileSync(join(cwd, "src/file-7.txt"), "!");
  const edit = await build(1);
  const kib = Math.round(statSync(join(cwd, ".rookery/build/state")).size / 1024);
  console.log(`  ${tasks} tasks: first ${first} ms, nothing to do ${idle} ms, one edit ${edit} ms, state ${kib} KiB`);
}

async function compareWithWireit(folder) {
  const token = "token-of-the-benchmark";
  const server = await startServer({ data: join(folder, "data"), adminToken: token });
  const env = isolated(folder, server.url);
  const sources = Object.fromEntries(NAMES.map((name) => [`src/${name}`, `A line of ${name}.\n`.repeat(30)]));
  const ours = { cwd: writeFolder(join(folder, "ours"), { ...sources, ...ROOKERY_PROJECT }), env };
  const theirs = {
    cwd: writeFolder(join(folder, "theirs"), { ...sources, ...WIREIT_PROJECT }),
    // Its cache would copy every output once more, for a gain that is not measured here.
    env: { ...env, PATH: `${dirname(peer("wireit"))}:${env.PATH}`, WIREIT_CACHE: "none", WIREIT_LOGGER: "quiet-ci" },
  };
  const rookery = (args, more) => measure([process.execPath, ROOKERY, ...args], { ...ours, env: { ...env, ...more } });
  try {
    const bundle = writeFolder(join(folder, "tasks"), TASK_BUNDLE);
    await rookery(["publish", bundle, "--server", server.url], { ROOKERY_TOKEN: token });
    await rookery(["install"]);
  } finally {
    await server.close();
  }

  // Wireit is meant to be started by npm. Given the variables that npm would set, it runs without npm's start-up.
  const asFromNpm = {
    npm_lifecycle_event: "build",
    npm_package_json: join(theirs.cwd, "package.json"),
    npm_config_user_agent: "npm/10",
  };
  const wireit = () => measure([process.execPath, peer("wireit")], { ...theirs, env: { ...theirs.env, ...asFromNpm } });
  // The memory seen would be npm's own.
  const npmRun = (project) => async () => ({ ...(await measure(["npm", "run", "build"], project)), mib: NaN });

  /** A contender that prepares its project, builds it, and checks how much ran. */
  const contender = (project, start, prepare, expected) => async () => {
    prepare(project.cwd);
    flushWrites();
    const { ms, mib, stdout } = await start();
    assert.match(stdout, expected);
    return { ms, mib };
  };
  const compare = async (title, rounds, prepare, { tasks, scripts }, { throughNpm = false } = {}) => {
    const [tasksRun, scriptsRun] = [new RegExp(`: ${tasks} ran,`), new RegExp(`Ran ${scripts} script`)];
    const contenders = {
      Rookery: contender(ours, () => rookery(["build"]), prepare, tasksRun),
      Wireit: contender(theirs, wireit, prepare, scriptsRun),
      ...(throughNpm && {
        "Rookery, by npm run": contender(ours, npmRun(ours), prepare, tasksRun),
        "Wireit, by npm run": contender(theirs, npmRun(theirs), prepare, scriptsRun),
      }),
    };
    printComparison(title, await alternate(contenders, rounds));
    for (const { cwd } of [ours, theirs]) checkOutputs(cwd);
    assert.deepEqual(contentsOf(ours.cwd, "out"), contentsOf(theirs.cwd, "out"));
  };

  await compare(`A clean build of ${FILES} files`, 3, removeOutputsAndState, { tasks: FILES + 1, scripts: 1 });
  await compare("Nothing to do", 7, () => undefined, { tasks: 0, scripts: 0 }, { throughNpm: true });
  await compare("One edit: Rookery reruns one task, and Wireit its script", 5, editOneFile, { tasks: 1, scripts: 1 });
}

function writeFolder(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

function removeOutputsAndState(project) {
  for (const path of ["out", ".rookery/build", ".wireit"])
    rmSync(join(project, path), { recursive: true, force: true });
}

function editOneFile(project) {
  appendFileSync(join(project, "src", NAMES[FILES / 2]), "One more line.\n");
}

function contentsOf(project, folder) {
  return NAMES.map((name) => readFileSync(join(project, folder, name), "utf8"));
}

function checkOutputs(project) {
  const expected = contentsOf(project, "src").map((text) => text.toUpperCase());
  assert.deepEqual(contentsOf(project, "out"), expected);
  const entries = readdirSync(join(project, "out"), { recursive: true, withFileTypes: true });
  assert.equal(entries.filter((entry) => entry.isFile()).length, FILES);
}
