import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { eventually, isRunning, startCluster } from "../support/cluster.js";

const TASKS = `
  import { spawn } from "node:child_process";
  import { existsSync } from "node:fs";
  export const waits = { movable: true, async run({ gate, n }, { files, log, signal }) {
    await files.write("out/" + n, String(process.ppid));
    const tool = spawn("sleep", ["600"], { stdio: "ignore" });
    log("began", process.ppid, process.pid, tool.pid);
    while (!existsSync(gate) && !signal.aborted) await new Promise((wake) => setTimeout(wake, 20));
    tool.kill();
  } };`;

const SCRIPT = `export default (build) => Promise.all(Array.from({ length: Number(process.env.COUNT) }, (_, n) =>
  build.run("acme.tasks#waits", { gate: process.env.GATE, n })));`;

async function start() {
  const cluster = await startCluster({ "tasks.js": TASKS }, { "rookery.build.mjs": SCRIPT });
  async function startWaiting(count = 1) {
    const gate = join(temporaryFolder(), "gate");
    const build = await cluster.startBuild(["--jobs", "1"], { GATE: gate, COUNT: String(count) });
    const open = () => (writeFileSync(gate, ""), build.done());
    /** The processes of the nth start of a task. */
    const began = (nth: number) =>
      eventually(() => {
        const match = [...build.seen.stderr.matchAll(/began (\d+) (\d+) (\d+)/g)][nth - 1];
        if (!match) throw new Error(`No start ${nth} in: ${build.seen.stderr}`);
        return { parent: Number(match[1]), processes: [Number(match[2]), Number(match[3])] };
      });
    return { ...build, open, began };
  }
  const redis = new Redis(cluster.valkey.url, { lazyConnect: true });
  onTestFinished(() => redis.disconnect());
  return { ...cluster, startWaiting, redis };
}

const untilGone = (pids: number[]) => eventually(() => expect(pids.filter(isRunning)).toEqual([]));

test("a killed worker's task runs on another, and a frozen worker's attempt is not heard again", async () => {
  const cluster = await start();
  const workers = await Promise.all([1, 2, 3, 4].map(() => cluster.startWorker()));
  const build = await cluster.startWaiting(2);
  const [killed, frozen] = [await build.began(1), await build.began(2)];
  process.kill(killed.parent, "SIGKILL");
  process.kill(frozen.parent, "SIGSTOP");
  await untilGone(killed.processes);
  const heirs = [(await build.began(3)).parent, (await build.began(4)).parent];
  process.kill(frozen.parent, "SIGCONT");
  await untilGone(frozen.processes);
  expect(existsSync(join(cluster.cwd, "out"))).toBe(false);

  const { status, stderr } = await build.open();
  expect(status).toBe(0);
  expect(stderr).toContain(`the worker ${workers.find(({ child }) => child.pid === killed.parent)?.name} was lost`);
  expect([cluster.read("out/0"), cluster.read("out/1")].map(Number).sort()).toEqual(heirs.sort());
  await eventually(async () => expect(await cluster.leftovers()).toEqual([]));
});

test("a worker whose thread is blocked keeps its job and its place", async () => {
  const cluster = await start();
  const { redis } = cluster;
  const gate = join(temporaryFolder(), "gate");
  const preload = `process.on("SIGUSR2", () => {
    require("fs").writeSync(1, "blocked");
    require("child_process").execSync('until [ -e "${gate}" ] || ! kill -0 $PPID; do sleep 0.1; done');
  });`;
  const NODE_OPTIONS = `--require ${join(temporaryFolder({ "a.cjs": preload }), "a.cjs")}`;
  const worker = await cluster.startWorker(1, { NODE_OPTIONS });
  const build = await cluster.startWaiting();
  await build.began(1);
  worker.child.kill("SIGUSR2");
  await eventually(() => expect(worker.seen.stdout).toContain("blocked"));
  const keys = [...(await redis.keys("*:lock")), ...(await redis.keys("*:jobs"))];
  for (const key of keys) await redis.persist(key);
  const isRenewed = async (key: string): Promise<boolean> => (await redis.pttl(key)) > 0;
  await eventually(async () => expect(await Promise.all(keys.map(isRenewed))).toEqual([true, true]));
  writeFileSync(gate, "");
  expect(await build.open()).toMatchObject({ status: 0, tasks: [{ worker: worker.name }] });
});

test("a task that kills every worker ends", async () => {
  const cluster = await start();
  await Promise.all([1, 2, 3, 4].map(() => cluster.startWorker()));
  const build = await cluster.startWaiting();
  const { redis } = cluster;
  for (const nth of [1, 2, 3]) {
    process.kill((await build.began(nth)).parent, "SIGKILL");
    // As if the lock had expired, which the test above waits for.
    for (const lock of await redis.keys("*:lock")) await redis.del(lock);
  }
  expect(await build.done()).toMatchObject({ status: 1, error: { message: expect.stringContaining("3 workers") } });
});

test("Ctrl-C, or a kill of the build, ends its running and waiting jobs", async () => {
  const cluster = await start();
  await cluster.startWorker(2);
  for (const signal of ["SIGINT", "SIGKILL"] as const) {
    const build = await cluster.startWaiting(4);
    const running = [await build.began(1), await build.began(2)];
    build.child.kill(signal);
    expect((await build.ended).status).toBe(signal === "SIGINT" ? 130 : null);
    await untilGone(running.flatMap(({ processes }) => processes));
    await eventually(async () => expect(await cluster.leftovers()).toEqual([]));
  }
  expect(existsSync(join(cluster.cwd, "out"))).toBe(false);
});

test("a worker that is stopped hands its task on, and with none left the build goes on locally", async () => {
  const cluster = await start();
  const first = await cluster.startWorker();
  const build = await cluster.startWaiting();
  const { processes } = await build.began(1);
  const second = await cluster.startWorker();
  first.child.kill("SIGTERM");
  expect(await first.ended).toMatchObject({ status: 0, stdout: expect.stringContaining("cancelled"), stderr: "" });
  await untilGone(processes);
  expect((await build.began(2)).parent).toBe(second.child.pid);
  second.child.kill("SIGKILL");
  expect((await build.began(3)).parent).toBe(process.pid);
  expect(await build.open()).toMatchObject({ status: 0, stderr: expect.stringContaining("No worker is left") });
});

test("a build goes on without its queue, and a worker waits for it", async () => {
  const cluster = await start();
  const worker = await cluster.startWorker();
  const build = await cluster.startWaiting();
  const { processes } = await build.began(1);
  await cluster.valkey.stop();
  const lost = await build.open();
  expect(lost).toMatchObject({ status: 0, stderr: expect.stringContaining("was lost, so the build goes on") });
  await untilGone(processes);
  const down = await (await cluster.startWaiting()).open();
  expect(down).toMatchObject({ status: 0, stderr: expect.stringContaining("cannot be used, so the build goes on") });

  await cluster.valkey.start();
  await eventually(() => expect(worker.seen.stdout.match(/is ready/g)).toHaveLength(2));
  expect((await (await cluster.startWaiting()).open()).tasks).toMatchObject([{ worker: worker.name }]);
  await cluster.valkey.stop();
  worker.child.kill("SIGTERM");
  const { status, stdout, stderr } = await worker.ended;
  expect(status).toBe(0);
  expect(lost.stderr + down.stderr + stdout + stderr).not.toContain("tests@");
});

test("a worker with another Node gets no job, and one with a wrong password does not start", async () => {
  const cluster = await start();
  const preload = `Object.defineProperty(process.versions, "node", { value: "99.0.0" });`;
  await cluster.startWorker(1, { NODE_OPTIONS: `--require ${join(temporaryFolder({ "a.cjs": preload }), "a.cjs")}` });
  const { tasks, stderr } = await (await cluster.startWaiting()).open();
  expect(tasks[0]).not.toHaveProperty("worker");
  expect(stderr).toMatch(/No worker at .* goes on locally: it needs .*, and the workers there have .*node-99\.0\.0/);

  const url = `valkey://:hunter2@127.0.0.1:${cluster.valkey.port}`;
  const refused = await rookery(["worker", "--offline", "--json", "--queue", url]);
  expect(JSON.parse(refused.stdout).error).toMatchObject({ message: expect.stringContaining("WRONGPASS") });
  expect(refused.stdout + refused.stderr).not.toContain("hunter2");
});
