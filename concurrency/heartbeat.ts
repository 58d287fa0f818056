// Shows other processes that this one is alive, by touching a file. Each function returns the one that stops it.
import { utimesSync } from "node:fs";

const INTERVAL_MS = 5000;

/** It shares nothing with the pools' workers: it has no jobs, and must run while the main thread is blocked. */
const THREAD_SOURCE = `
  const { utimesSync } = require("node:fs");
  const { workerData: file } = require("node:worker_threads");
  setInterval(() => { try { utimesSync(file, new Date(), new Date()); } catch {} }, ${INTERVAL_MS});
`;

export function startHeartbeat(file: string): () => void {
  const timer = setInterval(touch, INTERVAL_MS, file).unref();
  return () => clearInterval(timer);
}

/** For work that blocks the main thread. A thread costs 9 MiB, so other work makes do with a timer. */
export async function startHeartbeatThread(file: string): Promise<() => void> {
  const { Worker } = await import("node:worker_threads");
  try {
    const thread = new Worker(THREAD_SOURCE, { eval: true, execArgv: [], env: {}, workerData: file });
    thread.on("error", () => undefined).unref();
    return () => void thread.terminate();
  } catch {
    // Node's permission model may forbid threads.
    return startHeartbeat(file);
  }
}

export function touch(file: string): void {
  try {
    utimesSync(file, new Date(), new Date());
  } catch {
    // Somebody removed the file, which is no reason to break off the work.
  }
}
