import { Readable } from "node:stream";
import type { Channel } from "../../../concurrency/channel.js";
import type { Chunk, StreamSource } from "./protocol.js";

/** The streams that the other thread may pull from. */
export class SharedStreams implements StreamSource {
  readonly #streams = new Map<number, { source: AsyncIterable<Chunk>; chunks?: AsyncIterator<Chunk, unknown> }>();
  #lastId = 0;

  share(source: AsyncIterable<Chunk>): number {
    this.#streams.set(++this.#lastId, { source });
    return this.#lastId;
  }

  async pull(id: number): Promise<Chunk | undefined> {
    const stream = this.#streams.get(id);
    if (!stream) return undefined;
    stream.chunks ??= stream.source[Symbol.asyncIterator]();
    const next = await stream.chunks.next();
    return next.done ? undefined : next.value;
  }

  async drop(id: number): Promise<void> {
    const stream = this.#streams.get(id);
    this.#streams.delete(id);
    if (stream?.source instanceof Readable) stream.source.destroy();
    else await stream?.chunks?.return?.();
  }

  async dropAll(): Promise<void> {
    await Promise.allSettled([...this.#streams.keys()].map((id) => this.drop(id)));
  }
}

export async function* remoteStream(owner: Channel<StreamSource>, id: number): AsyncGenerator<Chunk> {
  try {
    for (let chunk; (chunk = await owner.call("pull", id)) !== undefined;) yield chunk;
  } finally {
    owner.notify("drop", id);
  }
}
