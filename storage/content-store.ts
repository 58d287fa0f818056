import { join } from "node:path";
import { asFileFailure } from "../bundle/errors.js";
import { Integrity } from "../bundle/integrity.js";
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import type { Intake, TarballSource } from "./content/intake.js";
import { type StoredBundle, type StoredFile, StoreFolder } from "./content/store-folder.js";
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
  readonly #arriving = new Map<string, Promise<StoredBundle>>();
  #intake: Intake | undefined;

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
    let bundle = this.#arriving.get(integrity.hex);
    if (!bundle) {
      bundle = this.#findOrAdd(integrity, request).finally(() => this.#arriving.delete(integrity.hex));
      this.#arriving.set(integrity.hex, bundle);
    }
    return bundle;
  }

  /** The bundle with this hash, if it is here. */
  async find(integrity: string, origin: string): Promise<StoredBundle | undefined> {
    try {
      return await this.#find(Integrity.parse(integrity, origin));
    } catch (error) {
      throw asFileFailure(error, `read ${origin} from the store`);
    }
  }

  /** Takes in a tarball whose hash nobody knows yet. `onNew` is called if the store turns out to lack it. */
  async add(source: TarballSource, onNew?: () => void): Promise<StoredBundle> {
    try {
      const intake = await this.#openIntake();
      return await intake.addUnknown(source, async (integrity) => {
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
      return (await this.#find(integrity)) ?? (await (await this.#openIntake()).add(integrity, request));
    } catch (error) {
      throw asFileFailure(error, `store ${request.origin}`);
    }
  }

  async #find(integrity: Integrity): Promise<StoredBundle | undefined> {
    await this.leases.hold([integrity.toString()]);
    return this.folder.find(integrity, this.limits);
  }

  async #openIntake(): Promise<Intake> {
    // A warm start never gets here, and so never loads tar.
    const { Intake } = await import("./content/intake.js");
    return (this.#intake ??= new Intake(this.folder, this.leases, this.limits));
  }
}
