import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { startCluster } from "../support/cluster.js";

const TASKS = `
  import shout from "shout";
  const movable = (run) => ({ movable: true, run });
  export const everything = movable(async ({ when }, { files, env, log, each }) => {
    log("logged"); console.error("printed");
    const texts = [];
    for await (const { result, index } of each(await files.list("src/*.txt"), (path) => files.readText(path)))
      texts[index] = shout(result);
    await files.write("out/all.txt", texts.join());
    await files.write("out/large.bin", await files.readStream("large.bin"), { mode: 0o755 });
    await files.write("out/lazy.txt", { key: 1, lazy: () => "lazy" });
    await files.write("out/copy.json", { delegate: "data.json" });
    return {
      year: when.getUTCFullYear(),
      data: await files.readJson("data.json"),
      mode: env("MODE"),
      absent: await files.readText("absent").catch(({ code }) => code),
      visited: await files.list("src", { visit: ({ name }) => name !== "b.txt" }),
      written: await files.exists("out/all.txt"),
    };
  });
  export const readsBack = movable(async (_, { files }) => {
    await files.write("back.txt", "new");
    return files.readText("./back.txt");
  });
  export const items = { async run({ count, folder }, { each }) {
    const work = { worker: new URL("./item.js", import.meta.url), movable: true };
    const parents = [];
    for await (const { result } of each(Array.from({ length: count }, (_, n) => ({ n, count, folder })), work))
      parents.push(result);
    return parents;
  } };
  const after = (use) => movable(async (_, context) => {
    try { await use(context); } catch { return "caught"; }
    return "done";
  });
  export const starts = after(({ run }) => run(readsBack));
  export const local = after(({ files }) => files.localPath("data.json"));
  export const looks = after(({ lookup }) => lookup.layers);
  export const lists = after(async ({ files }) => { await files.write("l/a", ""); await files.list("l/*"); });
  export const token = after(({ env }) => env("ROOKERY_TOKEN"));
  export const throws = movable(async (_, { files, log }) => {
    log("trying");
    await files.write("half.txt", "half");
    throw new Error("no ink");
  });
  export const exits = movable(() => process.exit(3));
  export const hangs = movable(async (_, { files }) => { await files.exists("a"); await new Promise(() => {}); });
  export const odd = movable(() => new (class Pen {})());`;

/** No item ends until all have begun. */
const ITEM = `
  import { readdirSync, writeFileSync } from "node:fs";
  export default async ({ n, count, folder }, { files }) => {
    writeFileSync(folder + "/" + n, "");
    while (readdirSync(folder).length < count) await new Promise((wake) => setTimeout(wake, 20));
    await files.write("items/" + n, await files.readText("src/a.txt"));
    return process.ppid;
  };`;

const SCRIPT = `
  import { command } from "rookery/build";
  const publish = command({ name: "publish", run: "echo $ROOKERY_TOKEN > t", inputs: [], outputs: ["t"], env: ["ROOKERY_T*"] });
  const all = (build, names) => Promise.all(names.map((name) => build.run("acme.tasks#" + name)));
  export const own = { movable: true, run: () => "done" };
  export default (build) => build.run("acme.tasks#everything", { when: new Date(0) });
  export const back = (build) => build.run("acme.tasks#readsBack");
  export const items = (build) => build.run("acme.tasks#items", { count: 4, folder: process.env.MEETING });
  export const staying = (build) => build.run(publish).then(() =>
    Promise.all([build.run(own), all(build, ["starts", "local", "looks", "lists", "token"])]));
  export const failing = (build) => all(build, ["throws", "exits", "hangs", "odd"]);`;

const LARGE = "0123456789".repeat(100_000);
const start = () =>
  startCluster(
    { "tasks.js": TASKS, "item.js": ITEM },
    {
      "rookery.build.mjs": SCRIPT,
      "src/a.txt": "\uFEFFa",
      "src/b.txt": "b",
      "data.json": { n: 1 },
      "large.bin": LARGE,
    },
  );

test("a bundle's task runs on a worker, and is recorded as it would be here", async () => {
  const cluster = await start();
  const worker = await cluster.startWorker(1, { MODE: "the worker's" });
  const first = await cluster.build([], { MODE: "fast" });
  expect(first).toMatchObject({
    result: { year: 1970, data: { n: 1 }, mode: "fast", absent: "ENOENT", visited: ["src/a.txt"], written: true },
    tasks: [{ outcome: "ran", worker: worker.name }],
  });
  expect(first.stderr).toMatch(/everything.* logged\n.*everything.* printed\n/);
  expect(["all.txt", "lazy.txt"].map((name) => cluster.read(`out/${name}`))).toEqual(["A,B", "lazy"]);
  expect(cluster.read("out/large.bin") === LARGE).toBe(true);
  expect(cluster.read("out/copy.json")).toBe(cluster.read("data.json"));
  expect(statSync(join(cluster.cwd, "out/large.bin")).mode & 0o777).toBe(0o755);

  const reasonAfter = async (files: Record<string, string>, MODE: string) => {
    writeFiles(cluster.cwd, files);
    return (await cluster.build([], { MODE })).tasks[0]?.reason;
  };
  expect(await reasonAfter({ other: "" }, "fast")).toContain("nothing");
  expect(await reasonAfter({ "src/b.txt": "changed" }, "fast")).toContain("src/b.txt");
  expect(await reasonAfter({ absent: "" }, "fast")).toContain("absent");
  expect(await reasonAfter({}, "slow")).toContain("MODE");
  expect(await cluster.build(["back"])).toMatchObject({ result: "new", tasks: [{ worker: worker.name }] });
});

test("inner tasks spread over the workers, beyond the build's own jobs", async () => {
  const cluster = await start();
  const workers = await Promise.all([cluster.startWorker(2), cluster.startWorker(2)]);
  const { result } = await cluster.build(["items", "--jobs", "1"], { MEETING: temporaryFolder() });
  expect(new Set(result as number[])).toEqual(new Set(workers.map(({ child }) => child.pid)));
  expect(cluster.read("items/3")).toBe("a");
});

test("a task that needs what only the build has runs there, and one that fails is not tried again", async () => {
  const cluster = await start();
  await cluster.startWorker(2);
  const { result, stderr } = await cluster.build(["staying"]);
  expect((result as unknown[]).flat()).toEqual(Array(6).fill("done"));
  for (const warning of [
    "own runs here, as it is the script's own",
    "#starts runs here, as it starts another task",
    "#local runs here, as it calls files.localPath",
    "#looks runs here, as it uses lookup",
    '#lists runs here, as it looks at "l/*" after writing there',
    "#token runs here, as it uses ROOKERY_TOKEN",
    "publish runs here, as it uses ROOKERY_TOKEN",
  ]) {
    expect(stderr).toContain(warning);
  }

  const failed = await cluster.build(["failing"]);
  const messages = Object.fromEntries(failed.tasks.map(({ label, error }) => [label, (error as Error).message]));
  expect(messages).toEqual({
    "acme.tasks#throws": "no ink",
    "acme.tasks#exits": expect.stringContaining("exited with status 3"),
    "acme.tasks#hangs": expect.stringContaining("can never finish"),
    "acme.tasks#odd": expect.stringContaining("not plain data"),
  });
  expect(failed.stderr.match(/trying/g)).toHaveLength(1);
  expect(existsSync(join(cluster.cwd, "half.txt"))).toBe(false);
});

test("a build with no queue loads none of its libraries", async () => {
  const cwd = temporaryFolder({
    "package.json": {},
    "rookery.build.mjs": `import { command } from "rookery/build";
      export default (build) => build.run(command({ run: "echo a > a", outputs: ["a"], inputs: [] }));`,
    "probe.cjs": `process.on("exit", () => require("fs").writeFileSync("loaded", Object.keys(require.cache).join()));`,
  });
  const loaded = async (...args: string[]) => {
    await rookery(args, { cwd, env: { NODE_OPTIONS: "--require ./probe.cjs" } });
    return readFileSync(join(cwd, "loaded"), "utf8");
  };
  expect(await loaded("build", "--offline")).not.toMatch(/bullmq|ioredis/);
  expect(existsSync(join(cwd, "a"))).toBe(true);
  expect(await loaded("worker", "--offline", "--queue", "wrong")).toMatch(/bullmq/);
});
