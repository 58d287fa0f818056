import { IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import { storeUnavailable } from "./failures.js";

/**
 * An object's body as a stream that fails as an outage, and frees the connection when it is destroyed.
 * Silence counts only while the reader waits, so a slow client is not taken for a dead server.
 */
export function download(body: unknown, silenceMs: number): Readable {
  if (!(body instanceof IncomingMessage)) throw new Error("S3 answered without a body");
  body.socket.setTimeout(0);
  const chunks: AsyncIterator<Buffer, undefined> = body[Symbol.asyncIterator]();
  return new Readable({
    read() {
      const timer = setTimeout(() => body.destroy(new Error(`S3 sent nothing for ${silenceMs} ms`)), silenceMs);
      chunks
        .next()
        .finally(() => clearTimeout(timer))
        .then(
          ({ value }) => this.push(value ?? null),
          (cause: unknown) => this.destroy(storeUnavailable(cause)),
        );
    },
    destroy(error, done) {
      body.destroy();
      done(error);
    },
  });
}
