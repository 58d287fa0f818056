import { once } from "node:events";
import type * as Http from "node:http";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import type { Readable } from "node:stream";
import { CONNECT_TIMEOUT } from "./outage.js";
import type { HttpRequest, HttpResponse, Transport, TransportOptions } from "./transport.js";

/** Just under the five seconds after which many servers close an idle connection. */
const IDLE_MS = 4000;

const require = createRequire(import.meta.url);

/** Node's own client, which is ready a tenth of a second before undici has compiled its parser. */
export class DirectTransport implements Transport {
  readonly #isSecure: boolean;
  readonly #http: Pick<typeof Http, "Agent" | "request">;
  readonly #agent: Http.Agent;
  /** The agent has a queue too, but would still connect for those in it after it was destroyed. */
  readonly #waiting: (() => void)[] = [];
  #turnsTaken = 0;
  #isClosed = false;

  constructor(
    private readonly origin: string,
    private readonly options: TransportOptions,
  ) {
    this.#isSecure = origin.startsWith("https:");
    // An `import` would read every export, and on newer Nodes that loads the WebSocket client.
    this.#http = require(this.#isSecure ? "node:https" : "node:http") as typeof Http;
    this.#agent = new this.#http.Agent({ keepAlive: true, noDelay: true, timeout: IDLE_MS, ...options.tls });
  }

  async send(path: string, { method, headers, body }: HttpRequest): Promise<HttpResponse> {
    await this.#takeTurn();
    let request: Http.ClientRequest;
    try {
      if (this.#isClosed) throw new Error("the repository is closed");
      request = this.#http.request(this.origin, { agent: this.#agent, path, method, headers });
    } catch (error) {
      this.#passTurn();
      throw error;
    }
    request.once("close", () => this.#passTurn());
    return this.#exchange(request, body);
  }

  close(): Promise<void> {
    this.#isClosed = true;
    this.#agent.destroy();
    return Promise.resolve();
  }

  async #takeTurn(): Promise<void> {
    if (this.#turnsTaken < this.options.connections) this.#turnsTaken++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
  }

  #passTurn(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#turnsTaken--;
  }

  #exchange(request: Http.ClientRequest, body: Readable | undefined): Promise<HttpResponse> {
    return new Promise((resolve, reject) => {
      let response: Http.IncomingMessage | undefined;
      request.on("error", (error) => {
        reject(error);
        if (response?.complete === false) response.destroy(error);
      });
      request.once("close", () => {
        if (!response) reject(new Error("it closed the connection without a reply"));
      });
      request.once("socket", (socket) => {
        if (!request.reusedSocket) this.#limitConnecting(request, socket);
        this.#limitSilence(request, socket, () => response?.complete === true || socket.isPaused());
      });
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

  #limitConnecting(request: Http.ClientRequest, socket: Socket): void {
    const { connectMs } = this.options;
    const timer = setTimeout(() => {
      request.destroy(Object.assign(new Error(`it took no connection in ${connectMs} ms`), { code: CONNECT_TIMEOUT }));
    }, connectMs);
    const stop = (): void => clearTimeout(timer);
    socket.once(this.#isSecure ? "secureConnect" : "connect", stop).once("close", stop);
  }

  #limitSilence(request: Http.ClientRequest, socket: Socket, isReaderBehind: () => boolean): void {
    const { silenceMs } = this.options;
    const restart = (): void => void socket.setTimeout(silenceMs);
    const expire = (): void => {
      if (socket.connecting || isReaderBehind()) restart();
      else request.destroy(new Error(`it was silent for ${silenceMs} ms`));
    };
    restart();
    socket.on("timeout", expire).on("resume", restart);
    request.once("close", () => socket.off("timeout", expire).off("resume", restart));
  }
}

async function upload(body: Readable, request: Http.ClientRequest): Promise<void> {
  // A file that changes under way must fail, and not leave the server waiting or reading the rest as a request.
  Object.assign(request, { strictContentLength: true });
  request.once("close", () => body.destroy());
  for await (const chunk of body) if (!request.write(chunk)) await once(request, "drain");
  request.end();
}
