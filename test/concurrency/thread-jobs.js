// The jobs of thread-pool.test.ts.
import { once } from "node:events";
import { threadId } from "node:worker_threads";

const throwLater = (error) => new Promise(() => setTimeout(() => void Promise.reject(error)));

export const thread = () => threadId;
export const echo = (input) => input;
export const environment = (name) => [process.env[name], process.execArgv];
export const ask = async (input, { host }) => [threadId, await host.call("answer", input)];
export const crash = (message) => throwLater(new Error(message));
export const exit = (status) => process.exit(status);

export async function refuse(message) {
  await new Promise(setImmediate);
  throw new Error(message);
}

export async function untilAborted(_, { host, signal }) {
  host.notify("answer");
  await once(signal, "abort");
  return "stopped";
}

export function spin(_, { host }) {
  host.notify("answer");
  for (;;);
}

export function hoard() {
  for (const kept = []; ;) kept.push(new Array(10_000).fill(kept.length));
}
