import type { Readable } from "node:stream";
import { type HttpClient, jsonBody } from "../../http/client.js";
import { TARBALL_HEADERS } from "../../http/download.js";
import { Outage } from "../../http/outage.js";
import type { Reply } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import { Delivery } from "./delivery.js";
import { framesIn, MAX_TARBALLS_PER_STREAM, TARBALL_STREAM, TARBALLS_PATH, type TarballsRequest } from "./format.js";

/** These keep the link busy until the first reply says who a registry is. The rest wait for that. */
const FIRST_REQUESTS = 16;
/** A broken stream is taken up again if it brought this much. One that trickles or keeps failing is given up. */
const MIN_PROGRESS_BYTES = 32 * 1024;

/**
 * Fetches from a Rookery server, in one request, the tarballs that are asked for in one turn of the event loop. Whatever
 * a stream does not bring is requested alone, so errors, retries and the mirror are those of a single download.
 */
export class TarballBatcher {
  readonly #waiting: Delivery[] = [];
  readonly #firstRequests: Promise<Readable>[] = [];
  #firstReply: Promise<unknown> | undefined;
  /** False once the server, or a proxy before it, has answered with anything but a stream. */
  #hasRoute = true;

  constructor(
    private readonly http: HttpClient,
    private readonly registry: Registry,
    private readonly isRookery: () => boolean,
  ) {}

  /** The caller must read or destroy the content at once, since other tarballs wait behind it. */
  async open(id: string, openAlone: () => Promise<Readable>): Promise<Readable> {
    if (!this.isRookery()) {
      if (this.#firstRequests.length < FIRST_REQUESTS) {
        const opening = openAlone();
        this.#firstRequests.push(opening);
        return opening;
      }
      await (this.#firstReply ??= Promise.race(this.#firstRequests).catch(() => undefined));
    }
    if (!this.isRookery() || !this.#hasRoute) return openAlone();
    return new Promise((resolve, reject) => this.#add(new Delivery(id, openAlone, { resolve, reject })));
  }

  #add(delivery: Delivery): void {
    if (this.#waiting.push(delivery) > 1) return;
    setImmediate(() => {
      while (this.#waiting.length > 0) void this.#fetch(this.#waiting.splice(0, MAX_TARBALLS_PER_STREAM));
    });
  }

  async #fetch(batch: readonly Delivery[]): Promise<void> {
    const unfinished = new Map(batch.entries());
    const bytesBefore = bytesOf(batch);
    try {
      // For one whole tarball a plain request is as quick, and a proxy can cache it.
      if (batch.length > 1 || bytesBefore > 0) await this.#request(batch, (reply) => this.#read(reply, unfinished));
    } catch {
      if (bytesOf(batch) - bytesBefore >= MIN_PROGRESS_BYTES) return this.#fetch([...unfinished.values()]);
    }
    for (const delivery of unfinished.values()) void delivery.finishAlone();
  }

  #request(batch: readonly Delivery[], read: (reply: Reply) => Promise<void>): Promise<void> {
    const { http, registry } = this;
    const body = jsonBody({
      tarballs: batch.map(({ id }) => id),
      skip: bytesOf(batch) > 0 ? batch.map(({ bytes }) => bytes) : undefined,
    } satisfies TarballsRequest);
    const url = new URL(TARBALLS_PATH, registry.url);
    return http.request({ method: "POST", url, registry, headers: TARBALL_HEADERS, body, isQuery: true }, read);
  }

  async #read(reply: Reply, unfinished: Map<number, Delivery>): Promise<void> {
    if (reply.status !== 200 || reply.header("content-type") !== TARBALL_STREAM) {
      this.#hasRoute = false;
      return reply.discard();
    }
    for await (const { index, content } of framesIn(reply.chunks())) {
      const delivery = unfinished.get(index);
      if (!delivery) throw new Outage(reply.url, "it sent a tarball that was not asked for");
      if (typeof content === "string") {
        unfinished.delete(index);
        if (content === "complete") delivery.finish();
        else void delivery.finishAlone();
      } else if (!(await delivery.write(content))) {
        // Only closing the stream stops the rest of this tarball, which may be endless.
        unfinished.delete(index);
        throw new Outage(reply.url, `the reader of ${delivery.id} has left`);
      }
    }
  }
}

function bytesOf(batch: readonly Delivery[]): number {
  return batch.reduce((sum, { bytes }) => sum + bytes, 0);
}
