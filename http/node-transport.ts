// Direct connections through `node:http`, which starts faster than undici. This file adds what undici has built in and
// Node lacks: a queue that can be cancelled, and timeouts for connecting, for headers and for a silent server.
import { once } from "node:events";
import type * as Http from "node:http";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import type { Readable } from "node:stream";
import { CONNECT_TIMEOUT, endlessHeaders } from "./outage.js";
import type { Transport, TransportOptions, TransportResponse } from "./transport.js";

/** Just under the five seconds after which many servers close an idle connection. */
const KEEP_ALIVE_MS = 4000;

export function nodeTransport(origin: string, options: TransportOptions): Transport {
  // An `import` would read every export, and on newer Nodes that loads the WebSocket client.
  const http = createRequire(import.meta.url)(origin.startsWith("https:") ? "node:https" : "node:http") as typeof Http;
  const agent = new http.Agent({ keepAlive: true, noDelay: true, timeout: KEEP_ALIVE_MS, ...options.tls });
  // As text, since Node takes the number 0 for no port, and would connect to port 80.
  const { port } = new URL(origin);
  // `maxSockets` would queue too, but an agent still connects for its queued requests after it is destroyed.
  const queue: (() => void)[] = [];
  let runningOrQueued = 0;
  let isClosed = false;
  const startNext = (): void => {
    runningOrQueued--;
    queue.shift()?.();
  };

  return {
    async request({ body, ...head }) {
      if (++runningOrQueued > options.connections) await new Promise<void>((resolve) => queue.push(resolve));
      let request: Http.ClientRequest;
      try {
        if (isClosed) throw new Error("the repository is closed");
        request = http
          .request(origin, { agent, port, localAddress: options.localAddress, ...head })
          .once("close", startNext);
      } catch (error) {
        startNext();
        throw error;
      }
      return exchange(request, body, options);
    },
    close() {
      isClosed = true;
      agent.destroy();
      return Promise.resolve();
    },
  };
}

function exchange(
  request: Http.ClientRequest,
  body: Readable | null | undefined,
  { connectTimeoutMs, timeoutMs }: TransportOptions,
): Promise<TransportResponse> {
  let response: Http.IncomingMessage | undefined;
  request.once("socket", (socket) => {
    if (!request.reusedSocket) {
      const timer = setTimeout(() => {
        const error = new Error(`it accepted no connection in ${connectTimeoutMs} ms`);
        request.destroy(Object.assign(error, { code: CONNECT_TIMEOUT }));
      }, connectTimeoutMs);
      const stop = (): void => clearTimeout(timer);
      socket.once(request.protocol === "https:" ? "secureConnect" : "connect", stop).once("close", stop);
    }
    const restart = (): void => void socket.setTimeout(timeoutMs);
    const expire = (): void => {
      const isReaderBehind = response?.complete === true || socket.isPaused();
      if (socket.connecting || isReaderBehind) restart();
      else request.destroy(new Error(`it was silent for ${timeoutMs} ms`));
    };
    restart();
    socket.on("timeout", expire).on("resume", restart);
    request.once("close", () => socket.off("timeout", expire).off("resume", restart));
    limitHeaders(request, socket, timeoutMs);
  });

  return new Promise((resolve, reject) => {
    request.on("error", (error) => {
      reject(error);
      if (response?.complete === false) response.destroy(error);
    });
    request.once("close", () => response ?? reject(new Error("it closed the connection without a reply")));
    request.once("response", (incoming) => {
      response = incoming;
      // A server may refuse an upload before it has all of it.
      if (body) incoming.once("end", () => request.writableFinished || request.destroy());
      resolve({ statusCode: incoming.statusCode ?? 0, headers: incoming.headers, body: incoming });
    });
    if (body) upload(body, request).catch((error: unknown) => request.destroy(error as Error));
    else request.end();
  });
}

/** Headers that trickle are never silent. Their time runs from their first byte, and again whenever an upload moves on. */
function limitHeaders(request: Http.ClientRequest, socket: Socket, timeoutMs: number): void {
  let timer: NodeJS.Timeout | undefined;
  const start = (): void => {
    timer = setTimeout(() => request.destroy(endlessHeaders(timeoutMs)), timeoutMs);
  };
  const restart = (): void => void timer?.refresh();
  const stop = (): void => {
    socket.off("data", start);
    clearTimeout(timer);
    timer = undefined;
  };
  socket.prependOnceListener("data", start);
  request.on("drain", restart).once("response", stop).once("close", stop);
}

async function upload(body: Readable, request: Http.ClientRequest): Promise<void> {
  // A file whose size changes during the upload must fail. Otherwise the server would wait for the missing bytes, or
  // read the extra ones as a new request.
  Object.assign(request, { strictContentLength: true });
  request.once("close", () => body.destroy());
  for await (const chunk of body) if (!request.write(chunk)) await once(request, "drain");
  request.end();
}
