// A workspace of 100 members in ten layers, each of which depends on two of the layer below. Rookery and Turborepo
// read the same turbo.json. A member's script drops the comments of its 20 sources, and reads its dependencies' output.
import { appendFileSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { startServer } from "rookery/server";
import { measure } from "../harness/measure.js";
import { ROOKERY } from "../harness/peers.js";
import { compare, compareBuilds, rookeryOn, turboOn, wireitOn } from "./tools.js";

const LAYERS = 10;
const WIDTH = 10;
const SOURCES = 20;
const COMMAND = "node ../../compile.mjs";

const nameAt = (layer, place) => `member-${layer}-${place % WIDTH}`;
const MEMBERS = Array.from({ length: LAYERS * WIDTH }, (_, index) => {
  const [layer, place] = [Math.floor(index / WIDTH), index % WIDTH];
  const below = layer === 0 ? [] : [nameAt(layer - 1, place), nameAt(layer - 1, place + 1)];
  return { name: nameAt(layer, place), below };
});

/** Each run leaves a mark beside the project, so that the count does not rest on what a tool says. */
const COMPILER = `
  import { appendFileSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
  appendFileSync("../../../runs", ".");
  const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const used = Object.keys(dependencies).map((name) => readFileSync(\`../\${name}/dist/names.txt\`, "utf8").length);
  mkdirSync("dist", { recursive: true });
  const names = readdirSync("src");
  for (const name of names) writeFileSync("dist/" + name, readFileSync("src/" + name, "utf8").replace(/^\\/\\/.*\\n/gm, ""));
  writeFileSync("dist/names.txt", [...names, ...used].join("\\n"));`;

function workspace(scriptsOf, rootFields, rootFiles) {
  const root = { name: "root", private: true, workspaces: ["packages/*"], ...rootFields };
  const files = { "package.json": JSON.stringify(root), "compile.mjs": COMPILER, ...rootFiles };
  for (const { name, below } of MEMBERS) {
    const dependencies = Object.fromEntries(below.map((each) => [each, "*"]));
    files[`packages/${name}/package.json`] = JSON.stringify({
      name,
      version: "1.0.0",
      dependencies,
      ...scriptsOf(below),
    });
    for (let index = 0; index < SOURCES; index++) {
      files[`packages/${name}/src/file-${index}.js`] =
        `// Of ${name}.\n${`console.log("${name}", ${index});\n`.repeat(30)}`;
    }
  }
  return files;
}

const TURBO_WORKSPACE = workspace(
  () => ({ scripts: { build: COMMAND } }),
  { packageManager: "npm@10.0.0" },
  {
    "turbo.json": JSON.stringify({
      globalDependencies: ["compile.mjs"],
      tasks: { build: { dependsOn: ["^build"], outputs: ["dist/**"] } },
    }),
  },
);

const WIREIT_WORKSPACE = workspace(
  (below) => ({
    scripts: { build: "wireit" },
    wireit: {
      build: {
        command: COMMAND,
        dependencies: below.map((name) => `../${name}:build`),
        files: ["src/**", "package.json", "../../compile.mjs"],
        output: ["dist/**"],
      },
    },
  }),
  {
    scripts: { build: "wireit" },
    wireit: { build: { dependencies: MEMBERS.map(({ name }) => `./packages/${name}:build`) } },
  },
);

/** Both in the lowest layer. */
const EDITS = {
  "One edit of a comment": "// One more comment.\n",
  "One edit of code": "console.log();\n",
};

export async function buildMembers(folder) {
  const server = await startServer({ data: join(folder, "data"), adminToken: "token-of-the-benchmark" });
  try {
    const tools = {
      Rookery: rookeryOn(join(folder, "rookery"), TURBO_WORKSPACE, server.url),
      Turborepo: turboOn(join(folder, "turbo"), TURBO_WORKSPACE, server.url),
      Wireit: wireitOn(join(folder, "wireit"), WIREIT_WORKSPACE, server.url),
    };
    for (const tool of Object.values(tools)) {
      const installer = tool === tools.Rookery ? [process.execPath, ROOKERY] : ["npm"];
      await measure([...installer, "install"], { cwd: tool.cwd, env: tool.env });
      tool.commit();
    }
    await compareBuilds(tools, `${MEMBERS.length} members`, countRuns);
    for (const [title, line] of Object.entries(EDITS)) {
      const prepare = ({ cwd }) => appendFileSync(join(cwd, "packages", nameAt(0, 0), "src/file-0.js"), line);
      await compare(tools, { title, rounds: 3, prepare, countRuns });
    }
  } finally {
    await server.close();
  }
}

function countRuns({ folder }) {
  const marks = join(folder, "runs");
  const { length } = readFileSync(marks, { flag: "a+" });
  rmSync(marks);
  return length;
}
