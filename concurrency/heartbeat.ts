// Shows other processes that this one is alive, by touching files. The timer runs in a thread of its own, because a
// prune or a build task can block the main thread for minutes.
import { utimesSync } from "node:fs";
import { resolve } from "node:path";
import { Worker } from "node:worker_threads";

const INTERVAL_MS = 5000;

/** Source text, as a thread starts fastest when it loads no module. It is told all the files at each change. */
const THREAD_SOURCE = `
  const { utimesSync } = require("node:fs");
  let files = [];
  require("node:worker_threads").parentPort.on("message", (latest) => (files = latest));
  setInterval(() => {
    for (const file of files) try { utimesSync(file, new Date(), new Date()); } catch {}
  }, ${INTERVAL_MS});
`;

const files = new Set<string>();
let thread: Worker | undefined;

/** Keeps the modification time of a file current while `work` runs. */
export async function withHeartbeat<Result>(file: string, work: () => Promise<Result> | Result): Promise<Result> {
  const path = resolve(file);
  files.add(path);
  thread ??= tryToStartThread();
  thread?.postMessage([...files]);
  // In case there is no thread, or it fails.
  const fallback = setInterval(touch, INTERVAL_MS, path).unref();
  try {
    return await work();
  } finally {
    clearInterval(fallback);
    files.delete(path);
    thread?.postMessage([...files]);
  }
}

/** One thread serves all locks, and never keeps the process alive. Node's permission model may refuse to start it. */
function tryToStartThread(): Worker | undefined {
  try {
    // The thread gets none of the host's flags, preloaded modules or standard streams.
    const worker = new Worker(THREAD_SOURCE, { eval: true, execArgv: [], env: {}, stdout: true, stderr: true });
    worker.on("error", () => (thread = undefined)).unref();
    return worker;
  } catch {
    return undefined;
  }
}

function touch(path: string): void {
  try {
    utimesSync(path, new Date(), new Date());
  } catch {
    // Somebody removed the file, which is no reason to break off the work.
  }
}
