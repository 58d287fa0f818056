import { join } from "node:path";
import { asFileFailure } from "../bundle/errors.js";
import { Integrity } from "../bundle/integrity.js";
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import { Staging } from "./content/staging.js";
import { type StoredBundle, type StoredFile, StoreFolder } from "./content/store-folder.js";
import { Leases } from "./home/leases.js";

export type { StoredBundle, StoredFile };

export interface ContentRequest {
  /** The tarball's hash, as `sha512-…`, or `sha1-…` for an old package. */
  readonly integrity: string;
  /** What to call the tarball in an error. */
  readonly origin: string;
  /** Starts reading the tarball. Called only if the store lacks it. */
  readonly open: () => Promise<AsyncIterable<Uint8Array>>;
}

/** The unpacked files of every bundle that this machine has used, each kept once. Many processes may share it. */
export class ContentStore {
  readonly folder: StoreFolder;
  readonly leases: Leases;
  readonly #staging: Staging;
  readonly #arriving = new Map<string, Promise<StoredBundle>>();

  constructor(
    homeFolder: string,
    private readonly limits: Limits = DEFAULT_LIMITS,
  ) {
    this.folder = new StoreFolder(join(homeFolder, "store"));
    this.#staging = new Staging(this.folder.temporary);
    this.leases = Leases.in(homeFolder);
  }

  /** The bundle with this hash, fetched if need be. Callers who ask at the same time share one fetch. */
  async obtain(request: ContentRequest): Promise<StoredBundle> {
    const integrity = Integrity.parse(request.integrity, request.origin);
    let bundle = this.#arriving.get(integrity.hex);
    if (!bundle) {
      bundle = this.#findOrAdd(integrity, request).finally(() => this.#arriving.delete(integrity.hex));
      this.#arriving.set(integrity.hex, bundle);
    }
    return bundle;
  }

  async #findOrAdd(integrity: Integrity, request: ContentRequest): Promise<StoredBundle> {
    try {
      await this.leases.hold([integrity.toString()]);
      return this.folder.find(integrity, this.limits) ?? (await this.#add(integrity, request));
    } catch (error) {
      throw asFileFailure(error, `store ${request.origin}`);
    }
  }

  async #add(integrity: Integrity, { origin, open }: ContentRequest): Promise<StoredBundle> {
    // A warm start never gets here, and so never loads tar.
    const { receive, unpack } = await import("./content/intake.js");
    return this.#staging.use(async (staging) => {
      // A prune that began before the staging folder was there does not know that a bundle is arriving.
      await this.leases.hold([]);
      const options = { origin, limits: this.limits, staging };
      const tarball = await receive(await open(), integrity, options);
      return this.folder.admit(integrity, await unpack(tarball, options), staging);
    });
  }
}
