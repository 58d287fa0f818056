// The processes and ports of real servers on loopback.
import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

export const HOST = "127.0.0.1";
export const START_WITHIN_MS = 120_000;
const PORT_RANGE = [20_000, 32_000];

/** Runs a command until standard input closes, which also happens when the test is killed. */
const WHILE_INPUT_IS_OPEN = '"$@" & read -r _; kill -9 $!; wait';

/** Returns a function that kills the process, and waits for that. */
export function runService(command, { cwd, log }) {
  const child = spawn("sh", ["-c", WHILE_INPUT_IS_OPEN, "sh", ...command], {
    stdio: ["pipe", log, log],
    cwd,
    detached: true,
  });
  const exited = once(child, "exit");
  return () => (child.stdin.destroy(), exited);
}

/** From below the range that the system gives out, so that no other test takes one before its server has started. */
export async function freePorts(names) {
  const ports = new Set();
  while (ports.size < names.length) {
    const server = createServer().listen(randomInt(...PORT_RANGE), HOST);
    if (!(await once(server, "listening").catch(() => false))) continue;
    ports.add(server.address().port);
    await once(server.close(), "close");
  }
  return Object.fromEntries([...ports].map((port, index) => [names[index], port]));
}

export async function untilListening(ports) {
  const signal = AbortSignal.timeout(START_WITHIN_MS);
  for (const port of ports) {
    while (!(await isListening(port))) await sleep(100, undefined, { signal });
  }
}

function isListening(port) {
  const socket = connect(port, HOST);
  return once(socket, "connect")
    .then(() => true)
    .catch(() => false)
    .finally(() => socket.destroy());
}
