// The entry point of a build's worker thread. Each message is the port for one item.
import { fileURLToPath } from "node:url";
import { format } from "node:util";
import { parentPort, type MessagePort } from "node:worker_threads";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { capture, startCapturing, type Printer } from "../output/capture.js";
import { OutputStream } from "../output/output-stream.js";
import type { InnerContext, InnerTask } from "../task.js";
import { Channel } from "./channel.js";
import type { HostSide, WorkerEntry, WorkerSide } from "./protocol.js";
import { RemoteFiles } from "./remote-files.js";

async function load({ url, export: name }: WorkerEntry): Promise<InnerTask<unknown, unknown>> {
  const module = (await import(url)) as Record<string, unknown>;
  // Node does not see every name that a CommonJS module exports.
  const work = module[name] ?? (module.default as Record<string, unknown> | undefined)?.[name];
  if (typeof work === "function") return work as InnerTask<unknown, unknown>;
  throw new RookeryError("WORKER_FAILED", `${fileURLToPath(url)} exports no function as ${quote(name)}`);
}

function serve(port: MessagePort): void {
  const stopping = new AbortController();
  const printer: Printer = { print: (stream, chunk) => host.tell("print", stream, chunk) };
  const host: Channel<HostSide> = new Channel(port, {
    // Work on files counts, awaited or not. Cut off, it would crash the thread during the next item.
    run: (entry, item) => capture(printer, async () => (await load(entry))(item, context)).finally(() => host.idle()),
    make: (lazy) => capture(printer, () => files.make(lazy)),
    pull: (id) => capture(printer, () => files.streams.pull(id)),
    drop: (id) => files.streams.drop(id),
    abort: () => stopping.abort(),
  } satisfies WorkerSide);
  const files = new RemoteFiles(host);
  const context: InnerContext = {
    files,
    env(name) {
      host.tell("noteEnv", name);
      return process.env[name];
    },
    log: (...values) => host.tell("log", format(...values)),
    output: new OutputStream((chunk) => host.tell("output", chunk)),
    signal: stopping.signal,
  };
}

startCapturing();
parentPort?.on("message", serve);
