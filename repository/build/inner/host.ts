import { AsyncResource } from "node:async_hooks";
import type { Channel } from "../../../concurrency/channel.js";
import type { Content, Delegate, LazyContent, ListFilter, VisitedEntry } from "../files/task-files.js";
import type { StreamName } from "../output/capture.js";
import type { InnerContext } from "../task.js";
import type { Chunk, HostSide, SentContent, SentOutput, WorkerSide } from "./protocol.js";
import { remoteStream, type SharedStreams } from "./remote-streams.js";

/** What the build's thread does for a worker during one item, with the enclosing task's context. */
export function hostFor(
  worker: Channel<WorkerSide>,
  context: InnerContext,
  streams: SharedStreams,
  warn: HostSide["warn"],
): HostSide {
  const { files } = context;

  const contentOf = (sent: SentContent): Content =>
    typeof sent === "object" && "stream" in sent ? remoteStream(worker, sent.stream) : sent;

  function outputOf(sent: SentOutput): Content | LazyContent | Delegate {
    if (typeof sent === "string") return sent;
    if ("lazy" in sent) return { key: sent.key, lazy: async () => contentOf(await worker.call("makeLazy", sent.lazy)) };
    return "delegate" in sent ? sent : contentOf(sent);
  }

  return {
    readText: (path) => files.readText(path),
    readBytes: (path) => files.readBytes(path),
    readJson: (path) => files.readJson(path),
    readStream: async (path) => streams.share(await files.readStream(path)),
    exists: (path) => files.exists(path),
    attributes: (path) => files.attributes(path),
    listFolder: (folder) => files.listFolder(folder),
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
    warn,
    noteEnv: (name) => void context.env(name),
    log: (line) => context.log(line),
    output: (chunk) => void context.output.write(chunk),
    // Runs in the enclosing task's async context, so that the text is captured as that task's output.
    print: AsyncResource.bind((stream: StreamName, chunk: Chunk) => void process[stream].write(chunk)),
  };
}
