// The entry point of a page worker's thread.
import { serialize } from "node:v8";
import { parentPort } from "node:worker_threads";
import { RookeryError } from "../../../bundle/errors.js";
import { type JobName, JOBS } from "./jobs.js";
import type { FromWorker, ToWorker, Verdict } from "./messages.js";

let deliver: ((bytes: Uint8Array | undefined) => void) | undefined;

function send(message: FromWorker): void {
  parentPort?.postMessage(message);
}

/** Asks for one chunk at a time, so that no more of a tarball is in memory than its reader holds. */
async function* tarball(): AsyncGenerator<Uint8Array, void> {
  for (;;) {
    const bytes = await new Promise<Uint8Array | undefined>((resolve) => {
      deliver = resolve;
      send({ kind: "more" });
    });
    if (!bytes) return;
    yield bytes;
  }
}

async function run(name: JobName, input: unknown): Promise<Verdict> {
  try {
    const job = await JOBS[name]();
    // `PageWorkers.run` has matched the input to the name.
    return { kind: "done", result: serialize(await job(input as never, tarball())) };
  } catch (error) {
    return error instanceof RookeryError ? { kind: "refused", note: `${error.message}.` } : { kind: "failed", error };
  }
}

parentPort?.on("message", (message: ToWorker) => {
  if (message.kind === "start") void run(message.job, message.input).then(send);
  else deliver?.(message.bytes);
});
