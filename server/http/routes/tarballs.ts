import { once } from "node:events";
import type { ServerResponse } from "node:http";
import type { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import { setImmediate } from "node:timers/promises";
import { z } from "zod";
import { splitAtVersion } from "../../../bundle/identifier.js";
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
import type { BundleRecord, VersionRecord } from "../../catalog/records.js";
import type { Downloader } from "../../incidents/downloaders.js";
import type { Services } from "../../services.js";
import { readJson } from "../body.js";
import type { ResponseCache } from "../response-cache.js";
import type { Exchange, Route } from "../route.js";
import { streamTarball } from "../tarball-stream.js";

const REQUEST: z.ZodType<TarballsRequest> = z.object({
  tarballs: z.array(z.string().regex(/^@?[^@]+@[^@]+$/, "Expected NAME@VERSION")).max(MAX_TARBALLS_PER_STREAM),
  skip: z.array(z.number().int().nonnegative()).max(MAX_TARBALLS_PER_STREAM).optional(),
});

/** As many as a client has connections, so a stream asks no more of the catalog or the upstream than single requests. */
const AT_A_TIME = 16;
/** A stream with nothing to send ends, before a client or a proxy takes it for dead. */
const MAX_SILENCE_MS = 2000;
/** An upstream's metadata gives no size, and of its tarballs in use only the large ones are not in memory. */
const UNKNOWN_BYTES = Number.MAX_SAFE_INTEGER;

interface WantedTarball {
  readonly index: number;
  readonly name: string;
  readonly version: string;
  readonly skip: number;
  /** Whether its name's record is in memory. */
  readonly isKnown: boolean;
  /** As far as memory tells. */
  readonly bytes: number;
}

interface FoundTarball {
  readonly bundle: BundleRecord;
  readonly record: VersionRecord;
  readonly isStored: boolean;
}

export function tarballsRoutes(services: Services, cache: ResponseCache): Route[] {
  async function handle(exchange: Exchange): Promise<void> {
    const request = await readJson(exchange, REQUEST);
    await new TarballsReply(services, cache, exchange, exchange.response).send(request);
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
    private readonly services: Pick<Services, "blocks" | "bundles" | "downloaders" | "downloads">,
    private readonly cache: ResponseCache,
    private readonly client: Downloader,
    private readonly response: ServerResponse,
  ) {}

  async send({ tarballs, skip = [] }: TarballsRequest): Promise<void> {
    const { response } = this;
    const ended = once(this.#ending.signal, "abort");
    if (response.destroyed) this.#ending.abort();
    response.once("close", () => this.#ending.abort()).writeHead(200, { "Content-Type": TARBALL_STREAM });
    const wanted = tarballs.map((id, index) => this.#wanted(id, index, skip[index] ?? 0));
    // A client unpacks small tarballs more slowly than they arrive. It catches up while the large ones are on their way.
    wanted.sort((a, b) => a.bytes - b.bytes);
    const sending = wanted.map((tarball) =>
      this.#sendTarball(tarball).catch(() =>
        this.#inTurn(this.#writer, () => this.#write({ index: tarball.index, content: "refused" })),
      ),
    );
    await Promise.race([Promise.allSettled(sending), ended]);
    clearTimeout(this.#silence);
    response.end();
  }

  #wanted(id: string, index: number, skip: number): WantedTarball {
    const [name, version = ""] = splitAtVersion(id);
    const bundle = this.services.bundles.peek(name, this.client.caller);
    const record = bundle?.versions.get(version);
    const bytes = bundle && record && (this.cache.storedTarball(bundle, record)?.length ?? record.packedBytes);
    return { index, name, version, skip, isKnown: bundle !== undefined, bytes: bytes || UNKNOWN_BYTES };
  }

  async #sendTarball(wanted: WantedTarball): Promise<void> {
    const { bundles } = this.services;
    const names = wanted.isKnown ? this.#knownNames : this.#otherNames;
    const { bundle, record, isStored } = await this.#inTurn(names, () => this.#find(wanted));
    const open = (): Promise<Readable> => bundles.tarball(bundle, record);
    // Reading it once brings it into the cache, at the upstream's pace.
    if (!isStored) await this.#inTurn(this.#upstreamDownloads, async () => finished((await open()).resume()));

    await this.#inTurn(this.#openBlobs, async () => {
      const send = (chunks: AsyncIterable<Buffer> | Buffer[]): Promise<void> =>
        this.#sendChunks(wanted, bundle, chunks);
      const cached = this.cache.storedTarball(bundle, record);
      if (cached) return send([cached]);
      // A failure may come while it waits for its turn. The stream keeps the error until then.
      const blob = (await open()).on("error", () => undefined);
      const bytes = await streamTarball(record, blob, send);
      if (bytes) this.cache.storeTarball(bundle, record, bytes);
    });
  }

  async #find({ name, version }: WantedTarball): Promise<FoundTarball> {
    const { bundles } = this.services;
    // SQLite answers without a turn of the event loop, so nothing would be sent until every name had been read.
    await setImmediate();
    const bundle = await bundles.findWith(name, version, this.client.caller);
    const record = bundle?.versions.get(version);
    if (!bundle || !record) throw new Error(`There is no ${name}@${version}`);
    return { bundle, record, isStored: await bundles.hasStoredTarball(bundle, record) };
  }

  #sendChunks(
    { index, version, skip }: WantedTarball,
    { name }: BundleRecord,
    chunks: AsyncIterable<Buffer> | Buffer[],
  ): Promise<void> {
    return this.#inTurn(this.#writer, async () => {
      // It may have waited long for its turn.
      this.services.blocks.check(name, version);
      if (skip === 0) this.services.downloads.count(name);
      this.services.downloaders.note(name, version, this.client);
      for await (const content of skipping(skip, chunks)) await this.#write({ index, content });
      await this.#write({ index, content: "complete" });
    });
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
