import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { Integrity } from "../../bundle/integrity.js";
import type { Limits } from "../../bundle/limits.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { removeTree } from "../../concurrency/portable-files.js";
import { ThreadPool } from "../../concurrency/thread-pool.js";
import type { Leases } from "../home/leases.js";
import { receive, type Received, type StagingOptions } from "./receive.js";
import type { StoredBundle, StoreFolder } from "./store-folder.js";
import { type tryToStore, unpackInto } from "./unpack.js";

export interface TarballSource {
  /** What to call the tarball in an error. */
  readonly origin: string;
  /** Starts reading the tarball. Where its hash is known, this is called only if the store lacks it. */
  readonly open: () => Promise<AsyncIterable<Uint8Array>>;
}

/** Fewer bundles than this are stored in about the time that a thread takes to start. */
const MIN_BUNDLES_FOR_THREAD = 8;
/** Enough to keep the thread busy. With more, the main thread would run out of work. */
const MAX_THREAD_JOBS = 12;

/** Adds tarballs to the store: receives each, checks its hash, and only then unpacks it. */
export class StoreWriter {
  /** One folder for all the bundles under way, since making and removing a folder costs more than a small bundle. */
  readonly #stagingFolder: string;
  #underWay = 0;
  #lastId = 0;
  #unpacker: Unpacker | undefined;

  constructor(
    private readonly folder: StoreFolder,
    private readonly leases: Leases,
    private readonly limits: Limits,
  ) {
    this.#stagingFolder = join(folder.temporary, ownedName());
  }

  add(integrity: Integrity, { origin, open }: TarballSource): Promise<StoredBundle> {
    return this.#withStaging(origin, async (options) => {
      const { tarball } = await receive(await open(), integrity, options);
      return this.#store(integrity, tarball, options);
    });
  }

  /** For a tarball whose hash shows only once it is read. It is unpacked unless `find` has it. */
  addUnknown(
    { origin, open }: TarballSource,
    find: (integrity: Integrity) => Promise<StoredBundle | undefined>,
  ): Promise<StoredBundle> {
    return this.#withStaging(origin, async (options) => {
      const { tarball, integrity } = await receive(await open(), undefined, options);
      return (await find(integrity)) ?? this.#store(integrity, tarball, options);
    });
  }

  /** The staged files that `work` leaves, and the thread, go when no bundle is under way any more. */
  async #withStaging(origin: string, work: (options: StagingOptions) => Promise<StoredBundle>): Promise<StoredBundle> {
    if (this.#underWay === 0) mkdirSync(this.#stagingFolder, { recursive: true });
    if (++this.#underWay >= MIN_BUNDLES_FOR_THREAD) this.#unpacker ??= new Unpacker(this.folder.root);
    try {
      // Waits for a prune that began before the staging folder was there, and so does not know of this bundle.
      await this.leases.hold([]);
      return await work({ origin, limits: this.limits, staging: join(this.#stagingFolder, `${this.#lastId++}-`) });
    } finally {
      if (--this.#underWay === 0) {
        this.#unpacker?.close();
        this.#unpacker = undefined;
        removeTree(this.#stagingFolder);
      }
    }
  }

  async #store(integrity: Integrity, tarball: Received, options: StagingOptions): Promise<StoredBundle> {
    const isStored = await this.#unpacker?.tryToStore(integrity, tarball, options);
    const stored = isStored ? this.folder.find(integrity, this.limits, { isNew: true }) : undefined;
    return stored && "files" in stored ? stored : unpackInto(this.folder, integrity, tarball, options);
  }
}

/**
 * A second thread that unpacks tarballs into the store. It only ever helps: the main thread unpacks each tarball that
 * this thread has no room for or fails at, and so meets any error itself.
 */
class Unpacker {
  readonly #pool = new ThreadPool<{ tryToStore: typeof tryToStore }>({
    module: "storage/content/unpack.js",
    threads: "shared",
  });
  #jobs = 0;
  /** Whether the thread has crashed, or could not start, as under Node's permission model. */
  #isBroken = false;

  constructor(private readonly root: string) {
    this.#pool.warmUp().catch(() => (this.#isBroken = true));
  }

  /** Whether the bundle is now in the store. */
  async tryToStore(integrity: Integrity, tarball: Received, options: StagingOptions): Promise<boolean> {
    if (this.#isBroken || this.#jobs >= MAX_THREAD_JOBS) return false;
    this.#jobs++;
    try {
      return await this.#pool.run("tryToStore", {
        root: this.root,
        integrity: integrity.toString(),
        tarball,
        // A prefix of its own, since the files of a failed attempt are still there when the main thread tries.
        options: { ...options, staging: `${options.staging}thread-` },
      });
    } catch {
      this.#isBroken = true;
      return false;
    } finally {
      this.#jobs--;
    }
  }

  close(): void {
    void this.#pool.close();
  }
}
