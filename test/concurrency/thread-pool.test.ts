import { execFileSync } from "node:child_process";
import { join } from "node:path";
import type { Worker } from "node:worker_threads";
import { build } from "esbuild";
import { expect, onTestFinished, test, vi } from "vitest";
import { RookeryError } from "../../bundle/errors.js";
import { entryPointPath } from "../../concurrency/entry-point.js";
import { ThreadPool, type ThreadPoolOptions } from "../../concurrency/thread-pool.js";

type Jobs = Record<string, (input: unknown) => unknown>;

const MODULE = join("..", "test", "concurrency", "thread-jobs.js");

function startPool(options: Partial<ThreadPoolOptions> = {}) {
  const pool = new ThreadPool<Jobs>({ module: MODULE, threads: 1, ...options });
  const started: Worker[] = [];
  const watch = (thread: Worker) => started.push(thread);
  process.on("worker", watch);
  onTestFinished(() => (process.off("worker", watch), pool.close()));
  const alive = () => started.filter(({ threadId }) => threadId !== -1).length;
  return { pool, started, alive };
}

const answering = (answer: (input: unknown) => unknown) => ({ host: () => ({ answer }) });

test("a job calls the main thread, and errors keep their code both ways", async () => {
  const { pool } = startPool();
  const doubling = answering((input) => 2 * Number(input));
  expect(await pool.run("ask", 2, doubling)).toEqual([expect.any(Number), 4]);
  const refusing = answering(() => Promise.reject(new RookeryError("OFFLINE", "No", { hint: "Later." })));
  const error = await pool.run("ask", 0, refusing).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(RookeryError);
  expect(error).toMatchObject({ code: "OFFLINE", hint: "Later." });
});

test("the stack of a job's error names the job, and not tinypool", async () => {
  const { pool } = startPool();
  await expect(pool.run("refuse", "no")).rejects.toMatchObject({
    stack: expect.stringMatching(/^(?!.*tinypool).*thread-jobs\.js/s),
  });
});

test("an input that cannot be cloned fails its job alone", async () => {
  const { pool, started } = startPool();
  await expect(pool.run("echo", () => 0)).rejects.toMatchObject({ name: "DataCloneError" });
  expect(await pool.run("echo", 1)).toBe(1);
  expect(started).toHaveLength(1);
});

test.each([
  ["exit", 3, { reason: "crash", fate: "exited with status 3" }],
  ["crash", "boom", { reason: "crash", fate: "crashed: boom" }],
  ["crash", "Terminating worker thread", { reason: "crash" }],
  ["hoard", 0, { reason: "memory" }],
])("after %s (%s), the waiting job gets a new thread", async (name, input, expected) => {
  const { pool, alive } = startPool({ heapMiB: 24 });
  const [failed, next] = await Promise.allSettled([pool.run(name, input), pool.run("echo", 1)]);
  expect(failed).toMatchObject({ reason: expected });
  expect(next).toMatchObject({ value: 1 });
  await expect.poll(alive).toBe(1);
});

test.each([1, "shared"] as const)("a job past its time ends its thread (threads: %s)", async (threads) => {
  const { pool, alive } = startPool({ threads });
  await pool.run("echo", 1);
  await expect(pool.run("spin", 0, { timeoutMs: 50 })).rejects.toMatchObject({ reason: "time" });
  await expect.poll(alive).toBe(0);
  expect(await pool.run("echo", 1)).toBe(1);
});

test("a job that ends just as its time does takes no other job with it", async () => {
  const { pool } = startPool({ threads: 2 });
  const release = new AbortController();
  const occupying = pool.run("untilAborted", 0, { signal: release.signal });
  // The main thread is busy past the deadline, so the timer fires while the job's reply waits.
  const block = () => setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400));
  await pool.run("echo", 0);
  const late = pool.run("ask", 0, { ...answering(() => void block()), timeoutMs: 200 });
  const [, next] = await Promise.allSettled([late, pool.run("echo", 1)]);
  expect(next).toMatchObject({ value: 1 });
  release.abort();
  await occupying;
});

test("an abort reaches the job, and ends the thread of a job that ignores it", async () => {
  const { pool, alive } = startPool();
  const abortOnceStarted = (name: string, graceMs: number) => {
    const aborting = new AbortController();
    return pool.run(name, 0, { ...answering(() => aborting.abort()), signal: aborting.signal, graceMs });
  };
  expect(await abortOnceStarted("untilAborted", 60_000)).toBe("stopped");
  await expect(abortOnceStarted("spin", 10)).rejects.toMatchObject({ reason: "time" });
  await expect.poll(alive).toBe(0);
});

test("a shared thread runs all jobs at once, and so does its replacement", async () => {
  const { pool } = startPool({ threads: "shared" });
  for (let round = 0; round < 2; round++) {
    const asked: (() => void)[] = [];
    const onceAllAsk = answering(
      () => new Promise<void>((answer) => asked.push(answer) === 3 && asked.forEach((each) => each())),
    );
    const results = await Promise.all([1, 2, 3].map(() => pool.run("ask", 0, onceAllAsk)));
    expect(new Set(results.map(String)).size).toBe(1);
    await expect(pool.run("exit", 1)).rejects.toThrow("exited");
  }
});

test("no more threads start than jobs run at once, and idle ones end", async () => {
  const { pool, started, alive } = startPool({ threads: Infinity, idleMs: 500 });
  const runMany = async () => {
    for (let job = 0; job < 50; job++) await pool.run("thread", 0);
  };
  await Promise.all([runMany(), runMany()]);
  expect(started).toHaveLength(2);
  await expect.poll(alive, { timeout: 10_000 }).toBe(0);
});

test("every job fails if the module cannot be loaded", async () => {
  const { pool } = startPool({ module: "absent.js", threads: 2 });
  const results = await Promise.allSettled([1, 2, 3].map(() => pool.run("echo", 0)));
  expect(results).toMatchObject(Array(3).fill({ reason: { cause: { code: "ERR_MODULE_NOT_FOUND" } } }));
});

test("closing ends running, starting and waiting jobs", async () => {
  const { pool, alive } = startPool({ threads: 2 });
  await pool.run("echo", 0);
  let closed: Promise<void> | undefined;
  const closing = answering(() => void (closed ??= pool.close()));
  const results = await Promise.allSettled([1, 2, 3].map(() => pool.run("spin", 0, closing)));
  expect(results).toMatchObject(Array(3).fill({ reason: { reason: "closed" } }));
  await closed;
  expect(alive()).toBe(0);
});

test("a thread can share the environment, and gets none of Node's flags", async () => {
  const { pool } = startPool({ sharesEnv: true });
  await pool.warmUp();
  vi.stubEnv("POOL_FLAVOUR", "late");
  expect(await pool.run("environment", "POOL_FLAVOUR")).toEqual(["late", []]);
});

test("a pool that is never closed keeps the process alive only while a job runs", async () => {
  const options = { bundle: true, packages: "external", format: "esm", platform: "node", write: false } as const;
  const contents = `
    import { ThreadPool } from "./thread-pool.js";
    const pool = new ThreadPool({ module: ${JSON.stringify(MODULE)}, threads: 2 });
    console.log(await Promise.all([pool.run("echo", 1), pool.run("echo", 2)]));`;
  const root = entryPointPath("..");
  const { outputFiles } = await build({ ...options, stdin: { contents, resolveDir: join(root, "concurrency") } });
  const run = { cwd: root, input: outputFiles[0]!.text, encoding: "utf8", timeout: 20_000 } as const;
  expect(execFileSync(process.execPath, ["--input-type=module"], run)).toMatch(/1.*2/);
});
