// Many tasks each list one shared folder, at one and ten times the size.
import assert from "node:assert/strict";
import { appendFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { flushWrites, inTemporaryFolder, measure, writeFolder } from "../harness/measure.js";
import { isolated, ROOKERY } from "../harness/peers.js";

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

export async function listSharedFolder() {
  for (const [title, listing] of Object.entries(LISTINGS)) {
    console.log(`\nEach task lists ${title}`);
    for (const tasks of SHARING_TASKS) await inTemporaryFolder((folder) => shareFolder(folder, tasks, listing));
  }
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
