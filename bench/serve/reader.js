// A load generator on raw sockets. It must cost far less than a server does, since the two share the machine.
import { connect } from "node:net";

const READ_BYTES = 512 * 1024;
const SILENCE_MS = 30_000;
const readBuffer = Buffer.allocUnsafe(READ_BYTES);

/** Asks for `url` again and again, and rejects unless every answer is a 200 with the body `expected`. */
export async function readsPerSecond({ url, headers, expected }, { connections, ms }) {
  const { hostname: host, port, pathname } = new URL(url);
  const fields = Object.entries({ host: `${host}:${port}`, ...headers }).map((field) => field.join(": "));
  const request = Buffer.from([`GET ${pathname} HTTP/1.1`, ...fields, "", ""].join("\r\n"));
  const started = performance.now();
  let answers = 0;

  const keepAsking = () =>
    new Promise((resolve, reject) => {
      const checker = new AnswerChecker(expected, () => {
        answers++;
        if (performance.now() - started < ms) return void socket.write(request);
        resolve();
        socket.destroy();
      });
      function callback(length) {
        try {
          checker.take(readBuffer.subarray(0, length));
        } catch (error) {
          socket.destroy(error);
        }
      }
      const socket = connect({ host, port, noDelay: true, onread: { buffer: readBuffer, callback } });
      socket.setTimeout(SILENCE_MS, () => socket.destroy(new Error("No answer")));
      socket.on("error", (cause) => reject(new Error(`Reading ${url} failed`, { cause })));
      socket.on("close", () => reject(new Error(`${url} hung up`)));
      socket.write(request);
    });

  await Promise.all(Array.from({ length: connections }, keepAsking));
  return (answers * 1000) / (performance.now() - started);
}

/** Follows the answers on one connection, with a length or in chunks, and compares each body as it comes. */
class AnswerChecker {
  /** What the next text is: the `head`, a chunk's `size`, the end of a `chunk` or the `last` line. */
  #awaited = "head";
  #line = "";
  #contentLength;
  #bytesBeforeLine = 0;
  #compared = 0;

  constructor(expected, onAnswer) {
    Object.assign(this, { expected, onAnswer });
  }

  take(bytes) {
    for (let at = 0; at < bytes.length;) {
      at = this.#bytesBeforeLine > 0 ? this.#takeBody(bytes, at) : this.#takeText(bytes, at);
    }
  }

  #takeBody(bytes, at) {
    const length = Math.min(this.#bytesBeforeLine, bytes.length - at);
    const end = this.#compared + length;
    if (end > this.expected.length || bytes.compare(this.expected, this.#compared, end, at, at + length) !== 0) {
      throw new Error("The body is wrong");
    }
    this.#compared = end;
    this.#bytesBeforeLine -= length;
    if (this.#compared === this.#contentLength) this.#finish();
    return at + length;
  }

  #takeText(bytes, at) {
    const isHead = this.#awaited === "head";
    const text = this.#line + bytes.latin1Slice(at, Math.min(bytes.length, at + (isHead ? 512 : 16)));
    const ending = isHead ? "\r\n\r\n" : "\r\n";
    const end = text.indexOf(ending);
    const taken = (end === -1 ? text.length : end + ending.length) - this.#line.length;
    this.#line = end === -1 ? text : "";
    if (end !== -1) this.#understand(text.slice(0, end));
    return at + taken;
  }

  #understand(text) {
    if (this.#awaited === "head") {
      if (!text.startsWith("HTTP/1.1 200")) throw new Error(text);
      this.#contentLength = Number(/\ncontent-length: *(\d+)/i.exec(text)?.[1] ?? 0) || undefined;
      this.#bytesBeforeLine = this.#contentLength ?? 0;
      this.#awaited = "size";
    } else if (this.#awaited === "size") {
      this.#bytesBeforeLine = parseInt(text, 16);
      this.#awaited = this.#bytesBeforeLine > 0 ? "chunk" : "last";
    } else if (this.#awaited === "chunk") this.#awaited = "size";
    else this.#finish();
  }

  #finish() {
    if (this.#compared !== this.expected.length) throw new Error("The body is cut short");
    this.#awaited = "head";
    this.#compared = 0;
    this.onAnswer();
  }
}
