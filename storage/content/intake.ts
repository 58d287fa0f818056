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
  /** Starts reading the tarball. Called only if the store lacks it. */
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

  async add(integrity: Integrity, { origin, open }: TarballSource): Promise<StoredBundle> {
    if (++this.#underWay >= BUNDLES_WORTH_A_THREAD) this.#unpacker ??= Unpacker.tryToStart(this.folder.root);
    try {
      return await this.#staging.use(async (staging) => {
        // A prune that began before the staging folder was there does not know that a bundle is arriving.
        await this.leases.hold([]);
        const options = { origin, limits: this.limits, staging };
        return this.#store(integrity, await receive(await open(), integrity, options), options);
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
