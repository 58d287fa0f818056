import { Readable } from "node:stream";
import type { Channel } from "../../../concurrency/channel.js";
import { digest } from "../../../storage/build-cache/digest.js";
import { Computations } from "../files/computations.js";
import { checkFilter } from "../files/list-filter.js";
import type { Content, Delegate, LazyContent, ListFilter, TaskFiles } from "../files/task-files.js";
import { withTee } from "../output/tee.js";
import type { HostSide, SentContent, SentOutput } from "./protocol.js";
import { remoteStream, SharedStreams } from "./remote-streams.js";

/** A function cannot leave its thread, so each worker has its own cache of computations. */
const computations = new Computations();

/** The enclosing task's files, as a worker has them. The methods are arrows, since a task may destructure them. */
export class RemoteFiles implements TaskFiles {
  readonly streams = new SharedStreams();
  readonly #lazy: LazyContent[] = [];

  constructor(private readonly host: Channel<HostSide>) {}

  readonly readText = (path: string): Promise<string> => this.host.call("readText", path);

  readonly readBytes = async (path: string): Promise<Buffer> => {
    const { buffer, byteOffset, byteLength } = await this.host.call("readBytes", path);
    return Buffer.from(buffer, byteOffset, byteLength);
  };

  readonly readStream = async (path: string): Promise<Readable> => {
    const id = await this.host.call("readStream", path);
    return Readable.from(remoteStream(this.host, id), { objectMode: false });
  };

  readonly compute = async <Data>(
    path: string,
    computation: (content: Buffer) => Data | PromiseLike<Data>,
  ): Promise<Data> => {
    const content = await this.readBytes(path);
    return computations.compute(computation, content, digest(content));
  };

  readonly readJson = <Data>(path: string): Promise<Data> => this.host.call("readJson", path) as Promise<Data>;

  readonly exists = (path: string): Promise<boolean> => this.host.call("exists", path);

  readonly attributes: TaskFiles["attributes"] = (path) => this.host.call("attributes", path);

  readonly listFolder: TaskFiles["listFolder"] = (folder) => this.host.call("listFolder", folder);

  readonly list = async (where: string | readonly string[], filter?: ListFilter): Promise<string[]> => {
    // Checked here too, as a wrong filter may not survive cloning.
    if (filter) checkFilter(filter);
    if (!filter?.visit) return this.host.call("list", where, filter);
    // The walk in the build's thread cannot await this thread's predicate. So it is repeated, a level deeper each time.
    const decided = new Map<string, boolean>();
    while (true) {
      const { paths, undecided } = await this.host.call("visit", where as string, filter.extension, decided);
      if (undecided.length === 0) return paths;
      for (const entry of undecided) decided.set(entry.path, filter.visit(entry));
    }
  };

  readonly write = withTee(
    (path, content, options) => this.host.call("write", path, this.#sendOutput(content), options),
    (message) => this.host.notify("warn", message),
  );

  readonly localPath = (path: string): Promise<string> => this.host.call("localPath", path);

  readonly declare = (use: Parameters<TaskFiles["declare"]>[0]): Promise<void> => this.host.call("declare", use);

  /** Makes lazy content, once the build's thread has found that it is needed. */
  async makeLazy(id: number): Promise<SentContent> {
    return this.#sendContent(await (this.#lazy[id] as LazyContent).lazy());
  }

  #sendOutput(content: Content | LazyContent | Delegate): SentOutput {
    if (typeof content !== "object") return content;
    if ("lazy" in content) return { key: content.key, lazy: this.#lazy.push(content) - 1 };
    return "delegate" in content ? content : this.#sendContent(content);
  }

  #sendContent(content: Content): SentContent {
    const isStream = typeof content === "object" && Symbol.asyncIterator in content;
    return isStream ? { stream: this.streams.share(content) } : content;
  }
}
