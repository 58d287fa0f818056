// Runs in a build's worker threads.
import { fileURLToPath } from "node:url";
import { format } from "node:util";
import { quote, RookeryError } from "../../../bundle/errors.js";
import type { ThreadJobContext } from "../../../concurrency/thread-worker.js";
import { type LoadNeeds, meetLoadNeeds } from "../code/load-needs.js";
import { capture, type Printer, startCapturing } from "../output/capture.js";
import { OutputStream } from "../output/output-stream.js";
import type { InnerContext, InnerTask } from "../task.js";
import type { HostSide, WorkerEntry, WorkerSide } from "./protocol.js";
import { RemoteFiles } from "./remote-files.js";

async function load({ url, export: name }: WorkerEntry): Promise<InnerTask<unknown, unknown>> {
  const module = (await import(url)) as Record<string, unknown>;
  // Node does not see every name that a CommonJS module exports.
  const work = module[name] ?? (module.default as Record<string, unknown> | undefined)?.[name];
  if (typeof work === "function") return work as InnerTask<unknown, unknown>;
  throw new RookeryError("WORKER_FAILED", `${fileURLToPath(url)} exports no function as ${quote(name)}`);
}

export async function runItem(
  { entry, item, needs }: { entry: WorkerEntry; item: unknown; needs: LoadNeeds },
  { host, signal }: ThreadJobContext<HostSide>,
): Promise<unknown> {
  await meetLoadNeeds(needs);
  const printer: Printer = { print: (stream, chunk) => host.notify("print", stream, chunk) };
  const files = new RemoteFiles(host);
  host.serve({
    makeLazy: (id) => capture(printer, () => files.makeLazy(id)),
    pull: (id) => capture(printer, () => files.streams.pull(id)),
    drop: (id) => files.streams.drop(id),
  } satisfies WorkerSide);
  const context: InnerContext = {
    files,
    env(name) {
      host.notify("noteEnv", name);
      return process.env[name];
    },
    log: (...values) => host.notify("log", format(...values)),
    output: new OutputStream((chunk) => host.notify("output", chunk)),
    signal,
  };
  try {
    return await capture(printer, async () => (await load(entry))(item, context));
  } finally {
    // File operations that the task did not await must end too. Cut off, they would crash the thread in the next item.
    await host.idle();
    host.close(new RookeryError("WORKER_FAILED", "The inner task has ended, and its context with it"));
  }
}

startCapturing();
