import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Worker, type WorkerOptions } from "node:worker_threads";

/** Starts one of Rookery's own workers. `entry` is its path below `dist/`. */
export function startThread(entry: string, options: WorkerOptions): Worker {
  // Found from the package's root, as this module may be a source file or part of any chunk.
  const root = dirname(createRequire(import.meta.url).resolve("rookery/package.json"));
  // Some of the host's flags, such as --input-type, are refused for a worker's file.
  return new Worker(join(root, "dist", entry), { ...options, execArgv: [] });
}
