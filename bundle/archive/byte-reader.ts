/** Reads a given number of bytes at a time from chunks of any size, as far as they have arrived. */
export class ByteReader {
  #position = 0;
  #chunk: Buffer = Buffer.alloc(0);
  #offset = 0;
  /** What an unfinished `read` has taken from earlier chunks. */
  #parts: Buffer[] = [];
  #partBytes = 0;

  /** How many bytes have been read or skipped. */
  get position(): number {
    return this.#position;
  }

  /** How many bytes of the current chunk are left. */
  get available(): number {
    return this.#chunk.length - this.#offset;
  }

  /** Gives the next chunk, once none of the current one is left. */
  push({ buffer, byteOffset, length }: Uint8Array): void {
    this.#chunk = Buffer.from(buffer, byteOffset, length);
    this.#offset = 0;
  }

  /** Up to `count` bytes of the current chunk, without copying them. */
  readSome(count: number): Buffer {
    const start = this.#offset;
    this.skipTo(this.#position + count);
    return this.#chunk.subarray(start, this.#offset);
  }

  /** The next `count` bytes. Undefined if some are missing: then the same call goes on after a `push`. */
  read(count: number): Buffer | undefined {
    const part = this.readSome(count - this.#partBytes);
    if (part.length === count) return part;
    this.#parts.push(part);
    this.#partBytes += part.length;
    if (this.#partBytes < count) return undefined;
    this.#partBytes = 0;
    return Buffer.concat(this.#parts.splice(0));
  }

  /** Moves on towards a position, and returns whether it is reached. */
  skipTo(position: number): boolean {
    const count = Math.max(0, Math.min(position - this.#position, this.available));
    this.#offset += count;
    this.#position += count;
    return this.#position >= position;
  }
}
