import { invalidRequest } from "../parse-request.js";

/** A request's body that has some bytes of JSON before its tarball, since they would not fit in a header. */
export class HeadedBody {
  readonly #head: Buffer[] = [];

  constructor(readonly headBytes: number) {}

  async *tarballIn(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let missing = this.headBytes;
    for await (const chunk of body) {
      const taken = Math.min(missing, chunk.length);
      missing -= taken;
      if (taken > 0) this.#head.push(chunk.subarray(0, taken));
      if (taken < chunk.length) yield chunk.subarray(taken);
    }
    if (missing > 0) throw invalidRequest("The request's body ends before its tarball begins");
  }

  /** Known once the tarball has been read. */
  get head(): Buffer {
    return Buffer.concat(this.#head);
  }
}
