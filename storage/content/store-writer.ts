import { mkdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { Integrity } from "../../bundle/integrity.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import type { Channel } from "../../concurrency/channel.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeTree } from "../../concurrency/portable-files.js";
import { ThreadPool } from "../../concurrency/thread-pool.js";
import type { Leases } from "../home/leases.js";
import { type Received, Reception, type StagingOptions } from "./receive.js";
import type { StoredBundle, StoreFolder } from "./store-folder.js";
import type { serve, UnpackingThread } from "./unpack.js";

export interface TarballSource {
  /** What to call the tarball in an error. */
  readonly origin: string;
  /** Starts reading the tarball. Where its hash is known, this is called only if the store lacks it. */
  readonly open: () => Promise<AsyncIterable<Uint8Array>>;
}

/** Fewer bundles than this are stored in about the time that a thread takes to start. */
const MIN_BUNDLES_FOR_THREAD = 8;
const BUNDLES_FOR_EACH_FURTHER_THREAD = 128;
/** The main thread is busy with the network and the layout. More than three would cost too much memory. */
const MAX_THREADS = Math.max(1, Math.min(availableParallelism() - 1, 3));
/** Either is enough to keep a thread busy. The rest wait in the main thread, where they can still be dropped. */
const MAX_IN_THREAD = { tarballs: 24, bytes: 2 * 1024 * 1024 };

/** Adds tarballs to the store: receives each, checks its hash, and only then unpacks it. */
export class StoreWriter {
  /** One folder for all the bundles under way, since making and removing a folder costs more than a small bundle. */
  readonly #stagingFolder: string;
  readonly #reception = new Reception();
  readonly #unpackers: Unpacker[] = [];
  /** Each starts to unpack a tarball: in the given thread, or else in this one. */
  readonly #waiting: ((unpacker: Unpacker | undefined) => void)[] = [];
  readonly #storing = new Set<Promise<unknown>>();
  #underWay = 0;
  #unpackingHere = 0;
  #lastId = 0;

  constructor(
    private readonly folder: StoreFolder,
    private readonly leases: Leases,
    private readonly limits: Limits,
    /** Once it is aborted, no further tarball is unpacked. */
    private readonly closing: AbortSignal,
  ) {
    this.#stagingFolder = join(folder.temporary, ownedName());
  }

  add(integrity: Integrity, { origin, open }: TarballSource): Promise<StoredBundle> {
    return this.#withStaging(origin, async (options) =>
      this.#reception.receive(await open(), { ...options, expected: integrity }, (tarball) =>
        this.#store(integrity, tarball, options),
      ),
    );
  }

  /** For a tarball whose hash shows only once it is read. It is unpacked unless `find` has it. */
  addUnknown(
    { origin, open }: TarballSource,
    find: (integrity: Integrity) => Promise<StoredBundle | undefined>,
  ): Promise<StoredBundle> {
    return this.#withStaging(origin, async (options) =>
      this.#reception.receive(
        await open(),
        options,
        async (tarball, integrity) => (await find(integrity)) ?? this.#store(integrity, tarball, options),
      ),
    );
  }

  /** Waits for what is being unpacked. A download may hang, so it is left to fail for want of the staging folder. */
  async finish(): Promise<void> {
    await Promise.allSettled(this.#storing);
    this.#release();
  }

  /** The staged files that `work` leaves, and the threads, go when no bundle is under way any more. */
  async #withStaging(origin: string, work: (options: StagingOptions) => Promise<StoredBundle>): Promise<StoredBundle> {
    this.closing.throwIfAborted();
    if (this.#underWay === 0) mkdirSync(this.#stagingFolder, { recursive: true });
    const threads = this.#unpackers.length;
    if (
      ++this.#underWay >= MIN_BUNDLES_FOR_THREAD + threads * BUNDLES_FOR_EACH_FURTHER_THREAD &&
      threads < MAX_THREADS
    ) {
      this.#unpackers.push(new Unpacker(this.folder.root));
    }
    try {
      // Waits for a prune that began before the staging folder was there, and so does not know of this bundle.
      await this.leases.hold([]);
      // The thread then boots while the requests are made. Once they are, this one is too busy to start it.
      await this.#unpackers[0]?.started;
      return await work({ origin, limits: this.limits, staging: join(this.#stagingFolder, `${this.#lastId++}-`) });
    } catch (error) {
      this.closing.throwIfAborted();
      throw error;
    } finally {
      if (--this.#underWay === 0) this.#release();
    }
  }

  #release(): void {
    for (const unpacker of this.#unpackers.splice(0)) unpacker.close();
    removeTree(this.#stagingFolder);
  }

  #store(integrity: Integrity, tarball: Received, options: StagingOptions): Promise<StoredBundle> {
    const unpack = async (unpacker: Unpacker | undefined): Promise<StoredBundle> => {
      this.closing.throwIfAborted();
      const stored = unpacker && (await unpacker.tryToStore(integrity, tarball, options));
      return stored ?? this.#unpackHere(integrity, tarball, options);
    };
    const storing = new Promise<StoredBundle>((resolve) => this.#waiting.push((unpacker) => resolve(unpack(unpacker))));
    this.#storing.add(storing);
    this.#startWaiting();
    return storing.finally(() => {
      this.#storing.delete(storing);
      this.#startWaiting();
    });
  }

  /** The main thread keeps the others supplied, and unpacks only while they all have long work ahead. */
  #startWaiting(): void {
    while (this.#waiting.length > 0) {
      const [idlest] = this.#unpackers.filter(({ takesMore }) => takesMore).sort((a, b) => a.waiting - b.waiting);
      if (idlest ? idlest.waiting >= MAX_IN_THREAD.tarballs : this.#unpackingHere > 0) return;
      this.#waiting.shift()?.(idlest);
    }
  }

  async #unpackHere(integrity: Integrity, tarball: Received, options: StagingOptions): Promise<StoredBundle> {
    this.#unpackingHere++;
    try {
      return await (await import("./unpack.js")).unpackInto(this.folder, integrity, tarball, options);
    } finally {
      this.#unpackingHere--;
    }
  }
}

/**
 * A thread that unpacks tarballs into the store. It only ever helps: the main thread unpacks each tarball that this
 * thread fails at, and so meets any error itself.
 */
class Unpacker {
  /** How many tarballs it has yet to store. */
  waiting = 0;
  /** It never rejects. */
  readonly started: Promise<unknown>;
  #waitingBytes = 0;
  readonly #pool = new ThreadPool<{ serve: typeof serve }>({
    module: "storage/content/unpack.js",
    threads: "shared",
    youngHeapMiB: 3,
  });
  /** It ends whenever no tarball is waiting, since a job keeps the process alive. */
  #job: { readonly thread: Promise<Channel<UnpackingThread>>; readonly ending: AbortController } | undefined;
  /** Whether the thread has crashed, or could not start, as under Node's permission model. */
  #isBroken = false;

  constructor(private readonly root: string) {
    this.started = this.#pool.warmUp().catch(() => (this.#isBroken = true));
  }

  get takesMore(): boolean {
    return !this.#isBroken && this.#waitingBytes < MAX_IN_THREAD.bytes;
  }

  /** Undefined unless the bundle is now in the store. */
  async tryToStore(hash: Integrity, tarball: Received, options: StagingOptions): Promise<StoredBundle | undefined> {
    const integrity = hash.toString();
    this.waiting++;
    this.#waitingBytes += tarball.length;
    try {
      const thread = await this.#openThread();
      // A prefix of its own, since the files of a failed attempt are still there when the main thread tries.
      const stored = await thread.call("tryToStore", integrity, tarball, {
        ...options,
        staging: `${options.staging}thread-`,
      });
      return (
        stored && { integrity, manifest: Manifest.from(stored.json, { limits: options.limits }), files: stored.files }
      );
    } catch {
      this.#isBroken = true;
      return undefined;
    } finally {
      this.#waitingBytes -= tarball.length;
      if (--this.waiting === 0) {
        this.#job?.ending.abort();
        this.#job = undefined;
      }
    }
  }

  close(): void {
    void this.#pool.close();
  }

  #openThread(): Promise<Channel<UnpackingThread>> {
    if (this.#job) return this.#job.thread;
    const ending = new AbortController();
    const thread = new Promise<Channel<UnpackingThread>>((resolve, reject) => {
      const host = (channel: Channel<UnpackingThread>): object => {
        resolve(channel);
        return {};
      };
      this.#pool.run("serve", this.root, { host, signal: ending.signal }).catch(reject);
    });
    this.#job = { thread, ending };
    return thread;
  }
}
