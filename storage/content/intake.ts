import type { Integrity } from "../../bundle/integrity.js";
import type { Limits } from "../../bundle/limits.js";
import type { Leases } from "../home/leases.js";
import { type IntakeOptions, receive, type Received } from "./receive.js";
import { Staging } from "./staging.js";
import type { StoredBundle, StoreFolder } from "./store-folder.js";
import { unpack } from "./unpack.js";
import { Unpacker } from "./unpacker.js";

export interface TarballSource {
  /** What to call the tarball in an error. */
  readonly origin: string;
  /** Starts reading the tarball. Where its hash is known, this is called only if the store lacks it. */
  readonly open: () => Promise<AsyncIterable<Uint8Array>>;
}

/** Fewer bundles than this are stored in about the time that a thread takes to start. */
const BUNDLES_WORTH_A_THREAD = 8;

/** Takes tarballs into the store: receives each, checks its hash, and only then unpacks it. */
export class Intake {
  readonly #staging: Staging;
  #underWay = 0;
  #unpacker: Unpacker | undefined;

  constructor(
    private readonly folder: StoreFolder,
    private readonly leases: Leases,
    private readonly limits: Limits,
  ) {
    this.#staging = new Staging(folder.temporary);
  }

  add(integrity: Integrity, { origin, open }: TarballSource): Promise<StoredBundle> {
    return this.#arriving(origin, async (options) => {
      const { tarball } = await receive(await open(), integrity, options);
      return this.#store(integrity, tarball, options);
    });
  }

  /** For a tarball whose hash shows only once it is read. It is unpacked unless `find` has it. */
  addUnknown(
    { origin, open }: TarballSource,
    find: (integrity: Integrity) => Promise<StoredBundle | undefined>,
  ): Promise<StoredBundle> {
    return this.#arriving(origin, async (options) => {
      const { tarball, integrity } = await receive(await open(), undefined, options);
      return (await find(integrity)) ?? this.#store(integrity, tarball, options);
    });
  }

  async #arriving(origin: string, work: (options: IntakeOptions) => Promise<StoredBundle>): Promise<StoredBundle> {
    if (++this.#underWay >= BUNDLES_WORTH_A_THREAD) this.#unpacker ??= Unpacker.tryToStart(this.folder.root);
    try {
      return await this.#staging.use(async (staging) => {
        // A prune that began before the staging folder was there does not know that a bundle is arriving.
        await this.leases.hold([]);
        return work({ origin, limits: this.limits, staging });
      });
    } finally {
      if (--this.#underWay === 0) {
        this.#unpacker?.close();
        this.#unpacker = undefined;
      }
    }
  }

  async #store(integrity: Integrity, tarball: Received, options: IntakeOptions): Promise<StoredBundle> {
    const isStored = await this.#unpacker?.tryToStore(integrity, tarball, options);
    const stored = isStored ? this.folder.find(integrity, this.limits) : undefined;
    return stored ?? this.folder.admit(integrity, await unpack(tarball, options), options.staging);
  }
}
