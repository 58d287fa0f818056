import childProcess from "node:child_process";
import threads, { type WorkerOptions } from "node:worker_threads";
import { type WatchSettings, watchVariables } from "../access.js";
import { spyOn } from "./spy.js";

/** Hands the watch on to processes and threads, also to those that are given variables of their own. */
export function watchChildren(settings: WatchSettings): void {
  const watched = (env: NodeJS.ProcessEnv): NodeJS.ProcessEnv => {
    const all: NodeJS.ProcessEnv = {};
    // Node passes on inherited properties too.
    for (const name in env) all[name] = env[name];
    return { ...all, ...watchVariables(settings, all) };
  };

  // Every way to start a process without waiting for it ends here.
  spyOn(childProcess.ChildProcess.prototype, "spawn", ([options]) => {
    const { envPairs } = options as { envPairs: string[] };
    const given = envPairs.find((pair) => pair.startsWith("NODE_OPTIONS="))?.slice("NODE_OPTIONS=".length);
    for (const [name, value] of Object.entries(watchVariables(settings, { NODE_OPTIONS: given }))) {
      const index = envPairs.findIndex((pair) => pair.startsWith(`${name}=`));
      envPairs[index < 0 ? envPairs.length : index] = `${name}=${value}`;
    }
  });

  for (const name of ["spawnSync", "execSync", "execFileSync"]) {
    spyOn(childProcess, name, (args) => {
      const place = Array.isArray(args[1]) || args[2] ? 2 : 1;
      const options = args[place] ?? {};
      if (typeof options !== "object") return;
      args[place] = { ...options, env: watched((options as { env?: NodeJS.ProcessEnv }).env ?? process.env) };
    });
  }

  threads.Worker = new Proxy(threads.Worker, {
    construct(target, [file, options]: [unknown, WorkerOptions | undefined], subclass): object {
      const given =
        options?.env && typeof options.env === "object" ? { ...options, env: watched(options.env) } : options;
      return Reflect.construct(target, [file, given], subclass) as object;
    },
  });
}
