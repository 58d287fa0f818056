import { once } from "node:events";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cachedEqualsClean } from "../repository/build/property/cached.js";
import { incrementalEqualsClean } from "../repository/build/property/incremental.js";
import { outputsOf, planOf } from "../repository/build/property/model.js";
import { edit, Site } from "../repository/build/property/site.js";
import { buildProject } from "../support/build.js";
import { filesBelow, temporaryFolder } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";

const seed = Number(process.env.BUILD_SEED ?? 2);

test("after long series of edits, an incremental build equals a clean one and reruns nothing needless", async () => {
  await fc.assert(incrementalEqualsClean(30), { seed, numRuns: Number(process.env.BUILD_RUNS ?? 100) });
});

test("after long series of edits, going back and new checkouts, a cached build equals a clean one", async () => {
  await fc.assert(cachedEqualsClean(30), { seed, numRuns: Number(process.env.BUILD_RUNS ?? 20) });
});

const KILL_HOOK = new URL("../repository/build/property/fixtures/kill.mjs", import.meta.url);

test("a build that is killed at any point costs reruns, never a wrong result", async () => {
  const site = new Site();
  const surroundings = (env = {}) => ({ cwd: site.folder, env: { SITE_FLAVOUR: site.flavour, ...env } });
  const edits = fc.array(edit, { minLength: 2, maxLength: 5 });
  const rounds = fc.sample(fc.tuple(edits, edits, fc.noBias(fc.integer({ min: 1, max: 40 }))), { seed, numRuns: 30 });
  let kills = 0;
  for (const [before, after, point] of rounds) {
    for (const change of before) site.apply(change);
    const doom = { NODE_OPTIONS: `--import=${KILL_HOOK.href}`, KILL_AT: String(point) };
    const child = await startRookery(["build"], surroundings(doom));
    child.stdout.resume();
    child.stderr.resume();
    const [, signal] = await once(child, "close");
    if (signal === "SIGKILL") kills++;

    // What the killed build has made may be wanted no more.
    for (const change of after) site.apply(change);
    site.apply({ kind: "mend" });
    const { status, stdout, stderr } = await rookery(["build", "--json"], surroundings());
    const { plan, result } = planOf(site);
    expect(status, stderr).toBe(0);
    expect(JSON.parse(stdout).result).toEqual(result);
    expect(site.outputs(), `killed at ${point}`).toEqual(outputsOf(plan));
  }
  expect(kills).toBeGreaterThan(rounds.length / 3);
});

test("in a worker too, the functions of files can be passed around, and need not be awaited", async () => {
  const script = `
    export const task = { async run(_, { each }) { for await (const _ of each(["a", "b"], { worker: "work.mjs" })); } };
    export default (build) => build.run(task);`;
  const work = `export default (name, { files: { readText, write } }) => {
    readText(name).then((text) => write("out/" + name, text));
  };`;
  const project = await buildProject(script, { "work.mjs": work, a: "1", b: "2" });
  await project.build("default", { jobs: 1 });
  expect(project.list("out")).toEqual(["a", "b"]);
});

test("an output stays where no root is mounted any more", async () => {
  const outside = temporaryFolder();
  const project = await buildProject(`
    export const config = { roots: { out: ${JSON.stringify(outside)} } };
    export default (build) => build.run({ run: (_, { files }) => files.write("out:/a", "") });`);
  await project.build();
  project.write({ "rookery.build.mjs": "export default () => {};" });
  expect((await project.build()).removed).toEqual([]);
  expect(filesBelow(outside)).toEqual(["a"]);
});
