/** Reads a given number of bytes at a time from a stream of chunks of any size. It never closes its source. */
export class ByteReader {
  #position = 0;
  #pending: Buffer = Buffer.alloc(0);

  constructor(private readonly chunks: AsyncIterator<Uint8Array>) {}

  /** How many bytes have been read or skipped. */
  get position(): number {
    return this.#position;
  }

  /** Between 1 and `count` bytes of the current chunk, without copying them. Undefined at the end. */
  async readSome(count = Infinity): Promise<Buffer | undefined> {
    while (this.#pending.length === 0) {
      const next = await this.chunks.next();
      if (next.done) return undefined;
      this.#pending = Buffer.from(next.value.buffer, next.value.byteOffset, next.value.length);
    }
    const taken = this.#pending.subarray(0, count);
    this.#pending = this.#pending.subarray(taken.length);
    this.#position += taken.length;
    return taken;
  }

  /** The next `count` bytes, or fewer at the end. */
  async read(count: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let missing = count; missing > 0;) {
      const part = await this.readSome(missing);
      if (!part) break;
      if (part.length === count) return part;
      parts.push(part);
      missing -= part.length;
    }
    return Buffer.concat(parts);
  }

  /** Moves on to a position, or to the end if that comes first. */
  async skipTo(position: number): Promise<void> {
    while (this.#position < position && (await this.readSome(position - this.#position)));
  }
}
