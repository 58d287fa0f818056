import { IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import { storeUnavailable } from "./failures.js";

/** An object's body as a stream that fails as an outage, and frees the connection when it is destroyed. */
export function download(body: unknown, silenceMs: number): Readable {
  if (!(body instanceof IncomingMessage)) throw new Error("S3 answered without a body");
  excuseSlowReader(body, silenceMs);
  const chunks: AsyncIterator<Buffer, undefined> = body[Symbol.asyncIterator]();
  return new Readable({
    read() {
      chunks.next().then(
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

/** The SDK ends any connection that is quiet for long. While bytes wait to be read, that is not the server's doing. */
function excuseSlowReader(body: IncomingMessage, silenceMs: number): void {
  if (body.destroyed) return;
  const timer = setInterval(() => {
    if (body.readableLength > 0 && !body.complete) body.socket.setTimeout(silenceMs);
  }, silenceMs / 4).unref();
  body.once("close", () => clearInterval(timer));
}
