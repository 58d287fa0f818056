// A server, a queue, workers and a project, each in a process of its own and with a home of its own.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { expect, onTestFinished, vi } from "vitest";
import type { BuildReport } from "../../repository/index.js";
import { type Files, temporaryFolder } from "./bundles.js";
import { startRookery, type Surroundings } from "./cli.js";
import { startTestServer } from "./server.js";
import { startValkey } from "./valkey.js";

export const QUEUE_PASSWORD = "pass/of@the tests";

export const eventually = <Value>(check: () => Value | Promise<Value>) =>
  vi.waitFor(check, { timeout: 120_000, interval: 25 });

/** An orphan may stay a zombie in a container. */
export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

async function watched(args: readonly string[], surroundings: Surroundings) {
  const child = await startRookery(args, surroundings);
  const seen = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) child[name].on("data", (chunk) => (seen[name] += String(chunk)));
  const ended = once(child, "close").then(([status]) => ({ status: status as number | null, ...seen }));
  onTestFinished(async () => void (child.kill("SIGKILL"), await ended));
  return { child, seen, ended };
}

/** `bundle` has the files of `acme.tasks`, which lists the exports of its `tasks.js` and depends on `shout`. */
export async function startCluster(bundle: Files & { "tasks.js": string }, project: Files) {
  const [server, valkey] = await Promise.all([startTestServer(), startValkey({ password: QUEUE_PASSWORD })]);
  onTestFinished(() => valkey.stop());
  const names = Array.from(bundle["tasks.js"].matchAll(/export const (\w+)/g), ([, name]) => name);
  const tasks = Object.fromEntries(names.map((name) => [name, `./tasks.js#${name}`]));
  await server.publish({ name: "shout", version: "1.0.0" }, { "index.js": "module.exports = (t) => t.toUpperCase()" });
  const manifest = { name: "acme.tasks", version: "1.0.0", type: "module", dependencies: { shout: "^1" } };
  await server.publish({ ...manifest, rookery: { tasks } }, bundle);
  const cwd = temporaryFolder({ "package.json": { dependencies: { "acme.tasks": "^1" } }, ...project });
  const flags = ["--server", server.url, "--queue", valkey.url];
  const env = { ROOKERY_TOKEN: server.token };
  const home = temporaryFolder();

  async function startBuild(args: readonly string[] = [], more?: NodeJS.ProcessEnv) {
    const surroundings = { cwd, env: { ...env, ROOKERY_HOME: home, ...more } };
    const build = await watched(["build", "--json", ...flags, ...args], surroundings);
    const done = async () => {
      const { status, stdout, stderr } = await build.ended;
      return { status, stderr, ...(JSON.parse(stdout) as BuildReport & { error?: { message: string } }) };
    };
    return { ...build, done };
  }

  return {
    server,
    valkey,
    cwd,
    read: (path: string) => readFileSync(join(cwd, path), "utf8"),
    startBuild,
    build: async (...given: Parameters<typeof startBuild>) => (await startBuild(...given)).done(),
    async startWorker(jobs = 1, more?: NodeJS.ProcessEnv) {
      const worker = await watched(["worker", ...flags, "--jobs", String(jobs)], { env: { ...env, ...more } });
      await eventually(() => expect(worker.seen.stdout + worker.seen.stderr).toContain(" is ready at "));
      return { ...worker, name: /The worker (\S+)/.exec(worker.seen.stdout)?.[1] };
    },
    /** The keys that belong to jobs and builds, and not to the queue as such or to a live worker. */
    async leftovers() {
      const redis = new Redis(valkey.url);
      const keys = await redis.keys("*").finally(() => redis.disconnect());
      return keys.filter((key) => !/:(?:meta|id|events|marker|stalled-check|jobs)$/.test(key));
    },
  };
}
