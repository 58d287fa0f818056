// Turns 10,000 files into capitals. Rookery has a task for each file, from a locked bundle. The others have one script
// for all, which is their fastest form: a script for each file would start 10,000 processes. Rookery builds that
// form too, from Turborepo's files.
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { startServer } from "rookery/server";
import { measure, writeFolder } from "../harness/measure.js";
import { ROOKERY } from "../harness/peers.js";
import { compare, compareBuilds, rookeryOn, turboOn, wireitOn } from "./tools.js";

const FILES = 10_000;
const NAMES = Array.from({ length: FILES }, (_, index) => `part-${index % 100}/file-${index}.txt`);
const SOURCES = Object.fromEntries(NAMES.map((name) => [`src/${name}`, `A line of ${name}.\n`.repeat(30)]));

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
  ...SOURCES,
  "package.json": JSON.stringify({ devDependencies: { "acme.shout": "^1" } }),
  "rookery.build.mjs": 'export default (build) => build.run("acme.shout#all");',
};

const INPUTS = ["src/**/*.txt", "shout.mjs"];
const SCRIPT = `
  import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
  for (const part of readdirSync("src")) {
    mkdirSync("out/" + part, { recursive: true });
    for (const name of readdirSync("src/" + part)) {
      writeFileSync(\`out/\${part}/\${name}\`, readFileSync(\`src/\${part}/\${name}\`, "utf8").toUpperCase());
    }
  }`;

const TURBO_PROJECT = {
  ...SOURCES,
  "shout.mjs": SCRIPT,
  "package.json": JSON.stringify({ name: "shout", packageManager: "npm@10.0.0", scripts: { build: "node shout.mjs" } }),
  "package-lock.json": JSON.stringify({ lockfileVersion: 3, packages: { "": { name: "shout" } } }),
  "turbo.json": JSON.stringify({ tasks: { build: { outputs: ["out/**"] } } }),
};

const WIREIT_PROJECT = {
  ...SOURCES,
  "shout.mjs": SCRIPT,
  "package.json": JSON.stringify({
    scripts: { build: "wireit" },
    wireit: { build: { command: "node shout.mjs", files: INPUTS, output: ["out/**"], clean: "if-file-deleted" } },
  }),
};

export async function buildFiles(folder) {
  const token = "token-of-the-benchmark";
  const server = await startServer({ data: join(folder, "data"), adminToken: token });
  try {
    const tools = {
      Rookery: rookeryOn(join(folder, "rookery"), ROOKERY_PROJECT, server.url),
      "Rookery, with one script": rookeryOn(join(folder, "script"), TURBO_PROJECT, server.url),
      Turborepo: turboOn(join(folder, "turbo"), TURBO_PROJECT, server.url),
      Wireit: wireitOn(join(folder, "wireit"), WIREIT_PROJECT, server.url),
      "Wireit, with no cache": wireitOn(join(folder, "uncached"), WIREIT_PROJECT, server.url, "none"),
    };
    const { cwd, env } = tools.Rookery;
    const publish = ["publish", writeFolder(join(folder, "tasks"), TASK_BUNDLE), "--server", server.url];
    await measure([process.execPath, ROOKERY, ...publish], { cwd, env: { ...env, ROOKERY_TOKEN: token } });
    for (const tool of [tools.Rookery, tools["Rookery, with one script"]]) {
      await measure([process.execPath, ROOKERY, "install"], { cwd: tool.cwd, env: tool.env });
    }
    for (const tool of Object.values(tools)) tool.commit();

    await compareBuilds(tools, `${FILES} files`, countRuns);
    await compare(tools, { title: "One edit", rounds: 5, prepare: editOneFile, countRuns });
  } finally {
    await server.close();
  }
}

/** By each tool's own summary. */
function countRuns(_, printed) {
  const [, ran] = /: (\d+) ran,/.exec(printed) ?? /Ran (\d+) script/.exec(printed) ?? [];
  return ran === undefined ? 1 - Number(/(\d+) cached/.exec(printed)[1]) : Number(ran);
}

function editOneFile({ cwd }) {
  appendFileSync(join(cwd, "src", NAMES[FILES / 2]), "One more line.\n");
}
