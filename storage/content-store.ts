import { join } from "node:path";
import { asFileFailure } from "../bundle/errors.js";
import { Integrity } from "../bundle/integrity.js";
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import { PromiseCache } from "../concurrency/promise-cache.js";
import { type StoredBundle, type StoredFile, StoreFolder } from "./content/store-folder.js";
import type { StoreWriter, TarballSource } from "./content/store-writer.js";
import { Leases } from "./home/leases.js";

export type { StoredBundle, StoredFile };

export interface ContentRequest extends TarballSource {
  /** The tarball's hash, as `sha512-…`, or `sha1-…` for an old package. */
  readonly integrity: string;
}

/** The unpacked files of every bundle that this machine has used, each kept once. Many processes may share it. */
export class ContentStore {
  readonly folder: StoreFolder;
  readonly leases: Leases;
  readonly #fetching = new PromiseCache<StoredBundle>("none");
  #writer: StoreWriter | undefined;

  constructor(
    homeFolder: string,
    private readonly limits: Limits = DEFAULT_LIMITS,
  ) {
    this.folder = new StoreFolder(join(homeFolder, "store"));
    this.leases = Leases.in(homeFolder);
  }

  /** The bundle with this hash, fetched if need be. Callers who ask at the same time share one fetch. */
  async obtain(request: ContentRequest): Promise<StoredBundle> {
    const integrity = Integrity.parse(request.integrity, request.origin);
    return this.#fetching.get(integrity.hex, () => this.#findOrAdd(integrity, request));
  }

  /** The bundle with this hash, if it is here. */
  async find(integrity: string, origin: string): Promise<StoredBundle | undefined> {
    try {
      return await this.#find(Integrity.parse(integrity, origin));
    } catch (error) {
      throw asFileFailure(error, `read ${origin} from the store`);
    }
  }

  /** Adds a tarball whose hash nobody knows yet. `onNew` is called if the store turns out to lack it. */
  async add(source: TarballSource, onNew?: () => void): Promise<StoredBundle> {
    try {
      const writer = await this.#openWriter();
      return await writer.addUnknown(source, async (integrity) => {
        const found = await this.#find(integrity);
        if (!found) onNew?.();
        return found;
      });
    } catch (error) {
      throw asFileFailure(error, `store ${source.origin}`);
    }
  }

  async #findOrAdd(integrity: Integrity, request: ContentRequest): Promise<StoredBundle> {
    try {
      return (await this.#find(integrity)) ?? (await (await this.#openWriter()).add(integrity, request));
    } catch (error) {
      throw asFileFailure(error, `store ${request.origin}`);
    }
  }

  async #find(integrity: Integrity): Promise<StoredBundle | undefined> {
    await this.leases.hold([integrity.toString()]);
    return this.folder.find(integrity, this.limits);
  }

  async #openWriter(): Promise<StoreWriter> {
    // A warm start never gets here, and so never loads tar.
    const { StoreWriter } = await import("./content/store-writer.js");
    return (this.#writer ??= new StoreWriter(this.folder, this.leases, this.limits));
  }
}
