import { Readable } from "node:stream";
import type { Channel } from "./channel.js";
import type { Chunk, StreamLender } from "./protocol.js";

/** The streams that the other thread may pull from. */
export class LentStreams implements StreamLender {
  readonly #streams = new Map<number, { source: AsyncIterable<Chunk>; chunks?: AsyncIterator<Chunk, unknown> }>();
  #lastId = 0;

  lend(source: AsyncIterable<Chunk>): number {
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

export async function* borrowStream(lender: Channel<StreamLender>, id: number): AsyncGenerator<Chunk> {
  try {
    for (let chunk; (chunk = await lender.call("pull", id)) !== undefined;) yield chunk;
  } finally {
    lender.tell("drop", id);
  }
}
