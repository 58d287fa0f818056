import { Writable, type Readable } from "node:stream";

/** A stream that many tools may be piped into, together or one after another: the end of one does not close it. */
export class OutputStream extends Writable {
  readonly #sources = new Set<Readable>();

  constructor(private readonly take: (chunk: Buffer) => void) {
    super({ autoDestroy: false });
    this.setMaxListeners(0);
    this.on("pipe", (source) => this.#sources.add(source));
    this.on("unpipe", (source) => this.#sources.delete(source));
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: () => void): void {
    this.take(chunk);
    done();
  }

  override end(...values: unknown[]): this {
    const [chunk, encoding] = values.filter((value) => typeof value !== "function");
    if (chunk) this.write(chunk, encoding as BufferEncoding);
    const done = values.at(-1);
    if (typeof done === "function") process.nextTick(done);
    // `pipeline` waits for "finish", but that event unpipes every source, so only the last source to end emits it.
    process.nextTick(() => [...this.#sources].some((source) => source.readable) || this.emit("finish"));
    return this;
  }
}
