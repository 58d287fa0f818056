import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, renameSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { build } from "esbuild";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { withFileLock } from "../../concurrency/file-lock.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { Leases } from "../../storage/home/leases.js";
import { temporaryFolder } from "../support/bundles.js";

const TWO_MINUTES = 120_000;
/** Far below the time in which a lock expires. */
const SOON = { timeout: 30_000 };

const PROJECT = { take: "withFileLock(folder, work)", lockFolder: ".", suffix: ".rookery-turn" };
const HOME = { take: "Leases.in(folder).whilePruning(work)", lockFolder: "leases/pruners", suffix: "" };
const CASES = [
  { name: "an install, after another", ...PROJECT, wait: (folder: string) => withFileLock(folder, () => undefined) },
  { name: "a user of the home, after a prune", ...HOME, wait: (home: string) => Leases.in(home).hold(["a"]) },
  { name: "a prune, after another", ...HOME, wait: (home: string) => Leases.in(home).whilePruning(() => undefined) },
];

const WAIT_FOR_EVER = "new Promise(() => setInterval(() => {}, 1000))";
const BLOCK_FOR_EVER = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)";

/** Starts a process that takes the lock and then runs `work`. */
async function startHolder({ take, lockFolder }: typeof PROJECT, work = BLOCK_FOR_EVER, flags: string[] = []) {
  const [folder, outfile] = [temporaryFolder(), join(temporaryFolder(), "holder.mjs")];
  const contents = `
    import { writeSync } from "node:fs";
    import { withFileLock } from "./concurrency/file-lock.js";
    import { Leases } from "./storage/home/leases.js";
    const folder = process.argv[2];
    const work = () => (writeSync(1, "locked"), ${work});
    await ${take};`;
  await build({ stdin: { contents, resolveDir: resolve() }, outfile, bundle: true, format: "esm", platform: "node" });
  const child = spawn(process.execPath, [...flags, outfile, folder], { stdio: ["ignore", "pipe", "inherit"] });
  const closed = once(child, "close");
  const kill = () => (child.kill("SIGKILL"), closed);
  onTestFinished(async () => void (await kill()));
  await once(child.stdout, "data");
  const [name = ""] = readdirSync(join(folder, lockFolder));
  return { folder, name, file: join(folder, lockFolder, name), kill, closed };
}

function setAge(file: string, ms: number): void {
  const time = new Date(Date.now() - ms);
  utimesSync(file, time, time);
}

async function expectHeartbeat(file: string): Promise<void> {
  setAge(file, 2 * TWO_MINUTES);
  await expect.poll(() => Date.now() - statSync(file).mtimeMs, SOON).toBeLessThan(TWO_MINUTES / 2);
}

/** Checks that `waiting` stays pending until `release` has run, and no longer. */
async function expectBlockedUntil(waiting: Promise<unknown>, release: () => unknown): Promise<void> {
  const done = vi.fn();
  void waiting.then(done);
  await sleep(300);
  expect(done).not.toHaveBeenCalled();
  await release();
  await vi.waitFor(() => expect(done).toHaveBeenCalled(), SOON);
}

describe.each(CASES)("$name", (lock) => {
  test("waits for a live holder, and goes on at once when that is killed", async () => {
    const { folder, kill } = await startHolder(lock);
    await expectBlockedUntil(lock.wait(folder), kill);
  });

  test.each([
    { fate: "died on another machine", rename: (name: string) => name.replace(/@\w{8}/, "@00000000") },
    {
      fate: "is in a container of this host name",
      rename: (name: string) => name.replace(/\w{8}(-\w{4}-)./, (_, middle) => `00000000${middle}8`),
    },
    { fate: "had its process id reused", rename: (name: string) => name.replace(/\d+/, String(process.pid)) },
  ])("waits two minutes for a holder that $fate", async ({ rename }) => {
    const { folder, name, file, kill } = await startHolder(lock);
    await kill();
    const left = join(file, "..", rename(name));
    renameSync(file, left);
    setAge(left, TWO_MINUTES - 20_000);
    await expectBlockedUntil(lock.wait(folder), () => setAge(left, TWO_MINUTES));
  });

  test("waits for a lock file as released versions write it, unless its time is far in the future", async () => {
    const folder = temporaryFolder();
    const file = join(folder, lock.lockFolder, ownedName() + lock.suffix);
    mkdirSync(join(folder, lock.lockFolder), { recursive: true });
    writeFileSync(file, "");
    await expectBlockedUntil(lock.wait(folder), () => setAge(file, -10 * TWO_MINUTES));
  });
});

test.each([
  { holder: "an install that waits", lock: PROJECT, work: WAIT_FOR_EVER },
  { holder: "a prune that never yields", lock: HOME, work: BLOCK_FOR_EVER },
])("$holder keeps its lock fresh", async ({ lock, work }) => {
  const { name, file } = await startHolder(lock, work);
  // Released versions find the lock by this name.
  expect(name.replace(/^\.\d+@[0-9a-f]{8}\.[0-9a-f-]{36}/, "")).toBe(lock.suffix);
  await expectHeartbeat(file);
});

test("a holder that may start no thread still keeps its lock fresh", async () => {
  const permission = process.allowedNodeEnvironmentFlags.has("--permission") ? "permission" : "experimental-permission";
  const flags = [`--${permission}`, "--allow-fs-read=*", "--allow-fs-write=*", "--no-warnings"];
  const { file } = await startHolder(HOME, WAIT_FOR_EVER, flags);
  await expectHeartbeat(file);
});

test("the heartbeat does not keep a process alive", async () => {
  const { folder, closed } = await startHolder(PROJECT, "new Promise((done) => setTimeout(done, 200))");
  expect(await closed).toEqual([0, null]);
  expect(readdirSync(folder)).toEqual([]);
});

test("a contender can give up, and removes a lock file only once its holder is dead", async () => {
  const { folder, name, kill } = await startHolder(PROJECT);
  const signal = AbortSignal.timeout(100);
  await expect(withFileLock(folder, vi.fn(), { signal })).rejects.toMatchObject({ name: "TimeoutError" });
  expect(readdirSync(folder)).toEqual([name]);
  await kill();
  await withFileLock(folder, vi.fn());
  expect(readdirSync(folder)).toEqual([]);
});

test("several at once hold it one at a time, and leave nothing behind even if they fail", async () => {
  const folder = temporaryFolder();
  const events: string[] = [];
  const work = async () => {
    events.push("in");
    await sleep(20);
    events.push("out");
    throw new Error("No answer");
  };
  await Promise.allSettled([1, 2, 3].map(() => withFileLock(folder, work)));
  expect(events.join()).toBe("in,out,in,out,in,out");
  expect(readdirSync(folder)).toEqual([]);
});

test("a process that exits in the middle of its work leaves no lock file", async () => {
  const { folder, closed } = await startHolder(PROJECT, "new Promise(() => setTimeout(() => process.exit(3), 200))");
  expect(await closed).toEqual([3, null]);
  expect(readdirSync(folder)).toEqual([]);
});
