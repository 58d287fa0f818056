import { Readable } from "node:stream";
import { skipping } from "./format.js";

/** One tarball on its way to its reader, who does not notice how many replies it takes. */
export class Delivery {
  /** How many have been passed on. */
  bytes = 0;
  readonly #output: Readable;
  #makeRoom: (() => void) | undefined;

  constructor(
    readonly id: string,
    private readonly openAlone: () => Promise<Readable>,
    /** Gets the content when its first bytes have come, or a failure before them. */
    private readonly reader: { resolve(content: Readable): void; reject(error: unknown): void },
  ) {
    const makeRoom = (): void => this.#makeRoom?.();
    // A failure may come before the reader listens. The stream keeps the error for the reader.
    this.#output = new Readable({ read: makeRoom }).on("error", () => undefined).once("close", makeRoom);
  }

  /** Waits while the reader is behind. False if the reader has left. */
  async write(chunk: Buffer): Promise<boolean> {
    const output = this.#output;
    this.reader.resolve(output);
    this.bytes += chunk.length;
    const room = new Promise<void>((resolve) => (this.#makeRoom = resolve));
    if (!output.destroyed && !output.push(chunk)) await room;
    return !output.destroyed;
  }

  finish(): void {
    this.reader.resolve(this.#output);
    this.#output.push(null);
  }

  /** Gets what is missing with a request of its own. It never rejects: the reader hears of a failure. */
  async finishAlone(): Promise<void> {
    try {
      const whole = await this.openAlone();
      if (this.bytes === 0) {
        this.reader.resolve(whole);
        return;
      }
      for await (const chunk of skipping(this.bytes, whole)) if (!(await this.write(chunk))) return;
      this.finish();
    } catch (error) {
      this.reader.reject(error);
      this.#output.destroy(error as Error);
    }
  }
}
