// The worker's end of a moved task. It stands between the build and the child, and turns hashes into files.
import { Readable } from "node:stream";
import type { Channel } from "../../../concurrency/channel.js";
import type { SharedFile } from "../../../storage/build-cache/shared-cache.js";
import { has } from "../files/content.js";
import { decodeFile, parseFile } from "../files/recorded-files.js";
import type { Scratch } from "../files/roots/scratch.js";
import type { Delegate, LazyContent, TaskFiles } from "../files/task-files.js";
import { hostFor } from "../inner/host.js";
import type { HostSide, WorkerSide } from "../inner/protocol.js";
import { RemoteFiles } from "../inner/remote-files.js";
import { SharedStreams } from "../inner/remote-streams.js";
import { OutputStream } from "../output/output-stream.js";
import type { JobContext } from "../queue/transport.js";
import { FileTransfer } from "../remote/file-transfer.js";
import type { InnerContext } from "../task.js";
import type { BuildSide, MachineSide, TaskJob } from "./protocol.js";
import { layOutBundle } from "./sent-bundle.js";
import { stage } from "./staging.js";
import { TaskProcess } from "./task-process.js";

export async function runTaskJob(job: TaskJob, { build, signal, machine }: JobContext<BuildSide>): Promise<unknown> {
  const folder = await layOutBundle(job.bundle, machine.project, signal);
  const warn = (message: string): void => build.notify("warn", message);
  return FileTransfer.use(machine.project, { signal, onWarning: warn }, (transfer) =>
    TaskProcess.use(machine, job.build, async (child) => {
      build.serve({ hasFile: (hash) => transfer.has(hash) } satisfies Omit<MachineSide, keyof WorkerSide>);
      const written: SharedFile[] = [];
      const streams = new SharedStreams();
      const context: InnerContext = {
        files: filesByHash(build, transfer, child.scratch, written),
        signal,
        env: () => undefined,
        log: (line) => build.notify("log", String(line)),
        output: new OutputStream((chunk) => build.notify("output", chunk)),
      };
      const serve = (channel: Channel<WorkerSide>): HostSide => ({
        ...hostFor(channel, context, streams, warn),
        visit: (...walk) => build.call("visit", ...walk),
        print: (stream, chunk) => build.notify("print", stream, chunk),
      });
      const variable = (name: string): Promise<string | undefined> => build.call("variable", name);
      const result = await child.run(job.call, folder, { serve, variable, signal }).finally(() => streams.dropAll());
      await transfer.send(written);
      return result;
    }),
  );
}

/** The files that a thread would have, but for their content. What is written is added to `written`. */
function filesByHash(
  build: Channel<BuildSide>,
  transfer: FileTransfer,
  scratch: Scratch,
  written: SharedFile[],
): TaskFiles {
  const chunksOf = async (path: string, as: "bytes" | "stream"): Promise<Iterable<Buffer>> => {
    const hash = await build.call("offer", path, as);
    await transfer.receive([hash]);
    return transfer.chunks(hash);
  };
  const readBytes = async (path: string): Promise<Buffer> => Buffer.concat([...(await chunksOf(path, "bytes"))]);
  return Object.assign(new RemoteFiles(build), {
    readBytes,
    readText: async (path) => decodeFile(await readBytes(path)),
    readJson: async <Data>(path: string) => parseFile(await readBytes(path), path) as Data,
    readStream: async (path) => Readable.from(await chunksOf(path, "stream"), { objectMode: false }),
    async write(path, content, options) {
      if (has(content, "delegate", "string")) return build.call("hold", path, content as Delegate, options);
      const lazy = has(content, "lazy", "function") ? (content as LazyContent) : undefined;
      const file = await stage(lazy ? await lazy.lazy() : content, scratch);
      transfer.keep([file]);
      written.push(file);
      await build.call("hold", path, { hash: file.hash, ...(lazy && { lazy: { key: lazy.key } }) }, options);
    },
  } satisfies Partial<TaskFiles>);
}
