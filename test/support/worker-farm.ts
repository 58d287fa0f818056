// A queue, a server for the files, and workers in processes of their own.
import { once } from "node:events";
import { createInterface } from "node:readline";
import { Redis } from "ioredis";
import { onTestFinished } from "vitest";
import { openRepository, type Repository, type RepositoryOptions } from "../../repository/index.js";
import { temporaryFolder } from "./bundles.js";
import { startRookery } from "./cli.js";
import { eventually } from "./cluster.js";
import { startTestServer } from "./server.js";
import { startValkey } from "./valkey.js";

export interface FarmWorker {
  readonly name: string;
  readonly home: string;
  kill(): Promise<void>;
}

export async function startFarm() {
  const [valkey, server] = await Promise.all([startValkey(), startTestServer()]);
  onTestFinished(() => valkey.stop());
  return {
    queue: valkey.url,
    server,
    /** A checkout's repository, with a new home unless it is given one. */
    async open(cwd: string, options: RepositoryOptions = {}): Promise<Repository> {
      const storages = [{ type: "server", url: server.url, token: server.token } as const];
      const repository = await openRepository({ cwd, home: temporaryFolder(), storages, ...options });
      onTestFinished(() => repository.close());
      return repository;
    },
    /** Kills a worker once its job is the only one that runs, and spares the test the wait for that job's lock to expire. */
    async killLast(worker: FarmWorker): Promise<void> {
      const redis = new Redis(valkey.url);
      onTestFinished(() => redis.disconnect());
      const lock = await eventually(async () => {
        const [first, ...others] = await redis.keys("*:lock");
        if (first === undefined || others.length > 0) throw new Error("Not exactly one job runs");
        return first;
      });
      const token = await redis.get(lock);
      await worker.kill();
      await redis.eval(
        'if redis.call("GET", KEYS[1]) == ARGV[1] then redis.call("DEL", KEYS[1]) end',
        1,
        lock,
        token ?? "",
      );
    },
    async startWorker({ home = temporaryFolder(), jobs = 1, env = {} } = {}): Promise<FarmWorker> {
      const child = await startRookery(
        ["worker", "--queue", valkey.url, "--server", server.url, "--jobs", String(jobs), "--json"],
        { env: { ROOKERY_HOME: home, ROOKERY_TOKEN: server.token, ...env } },
      );
      const closed = once(child, "close");
      const kill = async (): Promise<void> => {
        child.kill("SIGKILL");
        await closed;
      };
      onTestFinished(kill);
      let errors = "";
      child.stderr.on("data", (chunk) => (errors += String(chunk)));
      const ready = once(createInterface(child.stdout), "line") as Promise<[string]>;
      const [line] = await Promise.race([ready, closed.then(() => [undefined])]);
      if (line === undefined) throw new Error(`The worker has ended: ${errors}`);
      return { name: (JSON.parse(line) as { name: string }).name, home, kill };
    },
  };
}
