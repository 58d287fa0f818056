import { AsyncResource } from "node:async_hooks";
import type { MessagePort } from "node:worker_threads";
import type { Content, Delegate, LazyContent, ListFilter, VisitedEntry } from "../files/task-files.js";
import type { StreamName } from "../output/capture.js";
import type { InnerContext } from "../task.js";
import { Channel } from "./channel.js";
import { borrowStream, LentStreams } from "./lent-streams.js";
import type { Chunk, HostSide, SentContent, SentOutput, WorkerEntry, WorkerSide } from "./protocol.js";

/** Has the worker behind `port` do one item, and does for it what it asks of the enclosing task's context. */
export async function hostItem(
  port: MessagePort,
  entry: WorkerEntry,
  item: unknown,
  context: InnerContext,
): Promise<unknown> {
  const { files, signal } = context;
  const streams = new LentStreams();

  const contentOf = (sent: SentContent): Content =>
    typeof sent === "object" && "stream" in sent ? borrowStream(worker, sent.stream) : sent;

  function outputOf(sent: SentOutput): Content | LazyContent | Delegate {
    if (typeof sent === "string") return sent;
    if ("lazy" in sent) return { key: sent.key, lazy: async () => contentOf(await worker.call("make", sent.lazy)) };
    return "delegate" in sent ? sent : contentOf(sent);
  }

  const worker: Channel<WorkerSide> = new Channel(port, {
    readText: (path) => files.readText(path),
    readBytes: (path) => files.readBytes(path),
    readJson: (path) => files.readJson(path),
    readStream: async (path) => streams.lend(await files.readStream(path)),
    exists: (path) => files.exists(path),
    list: (where, filter) => (filter ? files.list(where as string, filter) : files.list(where)),
    async visit(folder, extension, decided) {
      const undecided: VisitedEntry[] = [];
      const visit: ListFilter["visit"] = (visited) => {
        if (!decided.has(visited.path)) undecided.push(visited);
        return decided.get(visited.path) ?? false;
      };
      return { paths: await files.list(folder, { extension, visit }), undecided };
    },
    write: (path, content, options) => files.write(path, outputOf(content), options),
    localPath: (path) => files.localPath(path),
    declare: (use) => files.declare(use),
    pull: (id) => streams.pull(id),
    drop: (id) => streams.drop(id),
    noteEnv: (name) => void context.env(name),
    log: (line) => context.log(line),
    output: (chunk) => void context.output.write(chunk),
    // Bound to the enclosing task, whose capture then takes it.
    print: AsyncResource.bind((stream: StreamName, chunk: Chunk) => void process[stream].write(chunk)),
  } satisfies HostSide);

  const abort = (): void => worker.tell("abort");
  signal.addEventListener("abort", abort);
  try {
    return await worker.call("run", entry, item);
  } finally {
    signal.removeEventListener("abort", abort);
    await streams.dropAll();
  }
}
