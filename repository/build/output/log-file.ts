import { closeSync, mkdirSync, openSync, truncateSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { Writable } from "node:stream";

/** The last build's log. It is written synchronously, so a killed build leaves all that it had printed. */
export class LogFile extends Writable {
  #descriptor: number | undefined;

  constructor(private readonly path: string) {
    super();
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, done: () => void): void {
    if (this.#descriptor === undefined) {
      mkdirSync(dirname(this.path), { recursive: true });
      this.#descriptor = openSync(this.path, "w");
    }
    writeFileSync(this.#descriptor, chunk);
    done();
  }

  override _final(done: () => void): void {
    if (this.#descriptor === undefined) this.#emptyEarlierLog();
    this.#close();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#close();
    done(error);
  }

  #emptyEarlierLog(): void {
    try {
      truncateSync(this.path);
    } catch {
      // Nothing was printed, so no output is lost and no warning is due.
    }
  }

  #close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
