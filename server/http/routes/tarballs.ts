import { once } from "node:events";
import type { ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import { setImmediate } from "node:timers/promises";
import { z } from "zod";
import { Semaphore } from "../../../concurrency/semaphore.js";
import {
  type StreamFrame,
  headOf,
  MAX_TARBALLS_PER_STREAM,
  skipping,
  TARBALL_STREAM,
  TARBALLS_PATH,
  type TarballsRequest,
} from "../../../storage/tarball-stream/format.js";
import type { Caller } from "../../accounts/caller.js";
import type { BundleRecord, VersionRecord } from "../../catalog/records.js";
import type { Services } from "../../services.js";
import { readJson } from "../body.js";
import type { Exchange, Route } from "../route.js";

const REQUEST: z.ZodType<TarballsRequest> = z.object({
  tarballs: z.array(z.string().regex(/^@?[^@]+@[^@]+$/, "Expected NAME@VERSION")).max(MAX_TARBALLS_PER_STREAM),
  skip: z.array(z.number().int().nonnegative()).max(MAX_TARBALLS_PER_STREAM).optional(),
});

/** As many as a client has connections, so a stream asks no more of the catalog or the upstream than single requests. */
const AT_A_TIME = 16;
/** A stream with nothing to send ends, before a client or a proxy takes it for dead. */
const MAX_SILENCE_MS = 2000;

interface FoundTarball {
  readonly bundle: BundleRecord;
  readonly record: VersionRecord;
  readonly isStored: boolean;
}

export function tarballsRoutes(services: Services): Route[] {
  async function handle(exchange: Exchange): Promise<void> {
    const request = await readJson(exchange, REQUEST);
    await new TarballsReply(services, exchange.caller, exchange.response).send(request);
  }
  return [{ name: "tarballs", method: "post", path: `/${TARBALLS_PATH}`, access: "read", handle }];
}

/**
 * Sends tarballs one after another, in the order in which they become ready. One that fails for any reason is marked
 * as refused. The client then asks for it alone, and that route words the error and logs it.
 */
class TarballsReply {
  readonly #ending = new AbortController();
  readonly #silence = setTimeout(() => this.#endUnlessClientIsBehind(), MAX_SILENCE_MS);
  // Each step has its own queue, so that what waits for the upstream holds up nothing that is here.
  readonly #knownNames = new Semaphore(AT_A_TIME);
  readonly #otherNames = new Semaphore(AT_A_TIME);
  readonly #upstreamDownloads = new Semaphore(AT_A_TIME);
  readonly #openBlobs = new Semaphore(AT_A_TIME);
  readonly #writer = new Semaphore(1);

  constructor(
    private readonly services: Pick<Services, "bundles" | "downloads">,
    private readonly caller: Caller,
    private readonly response: ServerResponse,
  ) {}

  async send({ tarballs, skip = [] }: TarballsRequest): Promise<void> {
    const { response } = this;
    const ended = once(this.#ending.signal, "abort");
    if (response.destroyed) this.#ending.abort();
    response.once("close", () => this.#ending.abort()).writeHead(200, { "Content-Type": TARBALL_STREAM });
    const sending = tarballs.map((id, index) =>
      this.#sendTarball(id, index, skip[index] ?? 0).catch(() =>
        this.#inTurn(this.#writer, () => this.#write({ index, content: "refused" })),
      ),
    );
    await Promise.race([Promise.allSettled(sending), ended]);
    clearTimeout(this.#silence);
    response.end();
  }

  async #sendTarball(id: string, index: number, skip: number): Promise<void> {
    const { bundles, downloads } = this.services;
    const at = id.lastIndexOf("@");
    const [name, version] = [id.slice(0, at), id.slice(at + 1)];
    const names = bundles.peek(name, this.caller) ? this.#knownNames : this.#otherNames;
    const { bundle, record, isStored } = await this.#inTurn(names, () => this.#find(name, version));
    const open = (): Promise<Readable> => bundles.tarball(bundle, record);
    // Reading it once brings it into the cache, at the upstream's pace.
    if (!isStored) await this.#inTurn(this.#upstreamDownloads, async () => finished((await open()).resume()));

    await this.#inTurn(this.#openBlobs, async () => {
      // A failure may come while it waits for its turn. The stream keeps the error until then.
      const blob = (await open()).on("error", () => undefined);
      await this.#inTurn(this.#writer, async () => {
        if (skip === 0) downloads.count(bundle.name);
        for await (const content of skipping(skip, blob)) await this.#write({ index, content });
        await this.#write({ index, content: "complete" });
      }).finally(() => blob.destroy());
    });
  }

  async #find(name: string, version: string): Promise<FoundTarball> {
    const { bundles } = this.services;
    // SQLite answers without a turn of the event loop, so nothing would be sent until every name had been read.
    await setImmediate();
    const bundle = await bundles.findWith(name, version, this.caller);
    const record = bundle?.versions.get(version);
    if (!bundle || !record) throw new Error(`There is no ${name}@${version}`);
    return { bundle, record, isStored: await bundles.hasStoredTarball(bundle, record) };
  }

  /** Nothing starts once the reply has ended. */
  #inTurn<Result>(queue: Semaphore, work: () => Promise<Result>): Promise<Result> {
    return queue.run(() => {
      this.#ending.signal.throwIfAborted();
      return work();
    });
  }

  async #write(frame: StreamFrame): Promise<void> {
    const { response } = this;
    const { signal } = this.#ending;
    signal.throwIfAborted();
    let hasRoom = response.write(headOf(frame));
    if (typeof frame.content !== "string") hasRoom = response.write(frame.content);
    if (!hasRoom) await once(response, "drain", { signal });
    this.#silence.refresh();
  }

  #endUnlessClientIsBehind(): void {
    if (this.response.writableNeedDrain) this.#silence.refresh();
    else this.#ending.abort();
  }
}
