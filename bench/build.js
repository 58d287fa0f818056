// npm run bench:build
// Turns 10,000 files into capitals, beside Wireit. Rookery has a task for each file, from a locked bundle. Wireit has one
// script for all, which is its fastest form: a script for each file would start 10,000 processes.
import assert from "node:assert/strict";
import { appendFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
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

printMachine();
await inTemporaryFolder(async (folder) => {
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
});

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
