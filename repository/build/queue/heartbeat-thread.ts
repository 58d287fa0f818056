// The thread of a `Heartbeat`. It ends with an error when the queue is lost.
import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import type { QueueAddress } from "./address.js";
import { connect } from "./connection.js";
import type { Lifetimes } from "./heartbeat.js";

const BEAT_MS = 1000;

let lifetimes: Lifetimes = new Map();
parentPort?.on("message", (latest: Lifetimes) => (lifetimes = latest));
const redis = await connect(workerData as QueueAddress);
parentPort?.postMessage("ready");
for (;;) {
  await sleep(BEAT_MS);
  await Promise.all([redis.ping(), ...Array.from(lifetimes, ([key, lifetime]) => redis.pexpire(key, lifetime))]);
}
