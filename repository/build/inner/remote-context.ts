// A task's context in another thread or process, where each use of it is a call to the build.
import { fileURLToPath } from "node:url";
import { format } from "node:util";
import { quote, RookeryError } from "../../../bundle/errors.js";
import type { Channel } from "../../../concurrency/channel.js";
import { capture, type Printer } from "../output/capture.js";
import { OutputStream } from "../output/output-stream.js";
import type { InnerContext, InnerTask } from "../task.js";
import type { HostSide, WorkerEntry, WorkerSide } from "./protocol.js";
import { RemoteFiles } from "./remote-files.js";

export async function withRemoteContext<Result>(
  host: Channel<HostSide>,
  own: Pick<InnerContext, "env" | "signal">,
  work: (context: InnerContext) => Promise<Result>,
): Promise<Result> {
  const printer: Printer = { print: (stream, chunk) => host.notify("print", stream, chunk) };
  const files = new RemoteFiles(host);
  host.serve({
    makeLazy: (id) => capture(printer, () => files.makeLazy(id)),
    pull: (id) => capture(printer, () => files.streams.pull(id)),
    drop: (id) => files.streams.drop(id),
  } satisfies WorkerSide);
  const context: InnerContext = {
    ...own,
    files,
    log: (...values) => host.notify("log", format(...values)),
    output: new OutputStream((chunk) => host.notify("output", chunk)),
  };
  try {
    return await capture(printer, () => work(context));
  } finally {
    // File operations that the task did not await must end too. Cut off, they would crash the thread in the next item.
    await host.idle();
    host.close(new RookeryError("WORKER_FAILED", "The inner task has ended, and its context with it"));
  }
}

export async function loadInnerTask({ url, export: name }: WorkerEntry): Promise<InnerTask<unknown, unknown>> {
  const module = (await import(url)) as Record<string, unknown>;
  // Node does not see every name that a CommonJS module exports.
  const work = module[name] ?? (module.default as Record<string, unknown> | undefined)?.[name];
  if (typeof work === "function") return work as InnerTask<unknown, unknown>;
  throw new RookeryError("WORKER_FAILED", `${fileURLToPath(url)} exports no function as ${quote(name)}`);
}
