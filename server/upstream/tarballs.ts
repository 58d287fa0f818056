import { PassThrough, Readable } from "node:stream";
import type { SelectQueryBuilder } from "kysely";
import { LRUCache } from "lru-cache";
import { messageOf } from "../../bundle/errors.js";
import { Hasher, Integrity } from "../../bundle/integrity.js";
import { limitError } from "../../bundle/limits.js";
import type { Tables } from "../catalog/schema.js";
import { keepBlob } from "../publish/keep-blob.js";
import { Broadcast } from "./broadcast.js";
import { unavailable, type UpstreamConnection } from "./connection.js";
import type { UpstreamContext } from "./context.js";

interface WantedTarball {
  readonly name: string;
  readonly version: string;
  readonly integrity: string;
  /** Looked up only for a download. */
  address(): Promise<string | undefined>;
}

type TarballKey = Pick<WantedTarball, "name" | "integrity">;

interface Transfer {
  readonly broadcast: Broadcast;
  /** Resolves once the tarball has been cached, or that has failed. It never rejects. */
  readonly done: Promise<void>;
}

const BLOB_NAME_CACHE_BYTES = 16 * 1024 * 1024;
/** About what an entry takes beside its characters. */
const OVERHEAD_BYTES = 128;

/** The upstream's tarballs. A miss starts one download, which feeds the blob store and every waiting client. */
export class Tarballs {
  readonly #transfers = new Map<string, Transfer>();
  readonly #blobNames = new LRUCache<string, string>({
    maxSize: BLOB_NAME_CACHE_BYTES,
    sizeCalculation: (blobName, key) => OVERHEAD_BYTES + key.length + blobName.length,
  });

  constructor(
    private readonly connection: UpstreamConnection,
    private readonly context: UpstreamContext,
    private readonly onFailure: () => void,
  ) {
    // A blob's name never changes, but garbage collection or a restore may remove the blob.
    context.changes.follow("upstream", (name) => {
      if (name === undefined) this.#blobNames.clear();
    });
  }

  /** If the content has the wrong hash, the stream fails before its last bytes. */
  async open(wanted: WantedTarball): Promise<Readable> {
    const key = keyOf(wanted);
    let transfer = this.#transfers.get(key);
    if (!transfer) {
      const cached = await this.#cached(wanted);
      if (cached) {
        this.connection.meter.tarballs.hit.value++;
        return cached;
      }
      transfer = this.#transfers.get(key) ?? this.#start(wanted);
    }
    this.connection.meter.tarballs.miss.value++;
    const { broadcast, done } = transfer;
    await broadcast.started();
    const replay = async (): Promise<AsyncIterable<Buffer>> => {
      await done;
      return (await this.#cached(wanted)) ?? this.#download(wanted);
    };
    return Readable.from(broadcast.read(replay), { objectMode: false });
  }

  async has(wanted: TarballKey): Promise<boolean> {
    return (await this.#findBlobName(wanted)) !== undefined;
  }

  /** The listed hashes of the name's cached tarballs. */
  async hashesOf(name: string): Promise<Set<string>> {
    return new Set((await this.#rowsOf(name).select("listed").execute()).map(({ listed }) => listed));
  }

  async settled(): Promise<void> {
    await Promise.all([...this.#transfers.values()].map(({ done }) => done));
  }

  /**
   * Finds only blobs that came from the upstream. Otherwise an upstream version could expose a restricted local bundle
   * by listing its hash.
   */
  async #cached(wanted: WantedTarball): Promise<Readable | undefined> {
    try {
      const blobName = await this.#findBlobName(wanted);
      return blobName === undefined ? undefined : await this.context.blobs.read(blobName);
    } catch (cause) {
      this.#warn(wanted, cause, "A cached tarball could not be read");
      return undefined;
    }
  }

  async #findBlobName(wanted: TarballKey): Promise<string | undefined> {
    const known = this.#blobNames.get(keyOf(wanted));
    if (known !== undefined) return known;
    const row = await this.#rowsOf(wanted.name)
      .select("sha512")
      .where("listed", "=", wanted.integrity)
      .executeTakeFirst();
    if (row) this.#blobNames.set(keyOf(wanted), row.sha512);
    return row?.sha512;
  }

  /** A SHA-512 names the same bytes whichever registry they came from. A weaker hash counts only for its own. */
  #rowsOf(name: string): SelectQueryBuilder<Tables, "upstream_tarballs", object> {
    return this.context.database
      .selectFrom("upstream_tarballs")
      .where("name", "=", name)
      .where((row) => row("registry", "=", this.connection.address).or("listed", "=", row.ref("sha512")));
  }

  #start(wanted: WantedTarball): Transfer {
    const key = keyOf(wanted);
    const broadcast = new Broadcast();
    const transfer = { broadcast, done: this.#relay(wanted, broadcast).finally(() => this.#transfers.delete(key)) };
    this.#transfers.set(key, transfer);
    return transfer;
  }

  /** The download runs as fast as the blob store takes it. It waits for no client, so a slow one delays no other. */
  async #relay(wanted: WantedTarball, broadcast: Broadcast): Promise<void> {
    const toCache = new PassThrough().on("error", () => undefined);
    const kept = this.#keep(wanted, toCache).catch((cause: unknown) => {
      this.#warn(wanted, cause, "A tarball of the upstream was not cached");
      toCache.destroy();
    });
    try {
      for await (const chunk of this.#download(wanted)) {
        broadcast.send(chunk);
        await Promise.race([kept, new Promise((resolve) => toCache.write(chunk, resolve))]);
      }
      broadcast.end();
      toCache.end();
    } catch (cause) {
      const failure = unavailable(`The tarball of ${wanted.name}@${wanted.version}`, cause);
      this.onFailure();
      broadcast.end(failure);
      toCache.destroy(failure);
    }
    await kept;
  }

  /** Holds each chunk back until the next has come, and the last until the hash is known to be right. */
  async *#download(wanted: WantedTarball): AsyncGenerator<Buffer> {
    const { limits } = this.context;
    const origin = `${wanted.name}@${wanted.version}`;
    const expected = Integrity.parse(wanted.integrity, origin);
    const hasher = new Hasher(expected.algorithm);
    const source: AsyncIterable<Buffer> = await this.connection.tarball(
      wanted.name,
      wanted.version,
      await wanted.address(),
    );
    let previous: Buffer | undefined;
    let bytes = 0;
    for await (const chunk of source) {
      bytes += chunk.length;
      if (bytes > limits.packedBytes) throw limitError(origin, "packedBytes", limits);
      hasher.update(chunk);
      if (previous) yield previous;
      previous = chunk;
    }
    expected.check(hasher.digest(), origin);
    if (previous) yield previous;
  }

  async #keep(wanted: WantedTarball, content: AsyncIterable<Buffer>): Promise<void> {
    const { blobs, database } = this.context;
    const hasher = new Hasher();
    const staged = await blobs.stage(hasher.watch(content));
    try {
      const sha512 = hasher.digest().toString();
      const row = { registry: this.connection.address, name: wanted.name, listed: wanted.integrity, sha512 };
      await keepBlob(this.context, staged, sha512, (confirmBlob) =>
        database.transaction().execute(async (transaction) => {
          await confirmBlob(transaction);
          await transaction
            .insertInto("upstream_tarballs")
            .values(row)
            .onConflict((conflict) => conflict.doNothing())
            .execute();
        }),
      );
      this.#blobNames.set(keyOf(wanted), sha512);
    } finally {
      await staged.release();
    }
  }

  #warn({ name, version }: WantedTarball, cause: unknown, message: string): void {
    this.context.log.warn({ bundle: name, version, cause: messageOf(cause) }, message);
  }
}

function keyOf({ name, integrity }: TarballKey): string {
  return `${name} ${integrity}`;
}
