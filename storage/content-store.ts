import { join } from "node:path";
import { asFileFailure, codeOf, RookeryError } from "../bundle/errors.js";
import { Integrity } from "../bundle/integrity.js";
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import { PromiseCache } from "../concurrency/promise-cache.js";
import { type Damage, type StoredBundle, type StoredFile, StoreFolder } from "./content/store-folder.js";
import type { StoreWriter, TarballSource } from "./content/store-writer.js";
import { Leases } from "./home/leases.js";

export type { StoredBundle, StoredFile };

export interface ContentRequest extends TarballSource {
  /** The tarball's hash, as `sha512-…`, or `sha1-…` for an old package. */
  readonly integrity: string;
}

/** Its code is that of a download which ends for the same reason. */
export class StoreClosed extends RookeryError {
  constructor() {
    super("SERVER_UNAVAILABLE", "A bundle was not stored: the repository is closed");
  }
}

/** The unpacked files of every bundle that this machine has used, each kept once. Many processes may share it. */
export class ContentStore {
  readonly folder: StoreFolder;
  readonly leases: Leases;
  readonly #fetching = new PromiseCache<StoredBundle>("none");
  #writer: StoreWriter | undefined;
  #closing = new AbortController();

  constructor(
    homeFolder: string,
    private readonly limits: Limits = DEFAULT_LIMITS,
    private readonly onWarning?: (message: string) => void,
  ) {
    this.folder = new StoreFolder(join(homeFolder, "store"));
    this.leases = Leases.in(homeFolder, onWarning);
  }

  /** The bundle with this hash, fetched if it is absent or has changed. Callers who ask at the same time share one fetch. */
  async obtain(request: ContentRequest, signal?: AbortSignal): Promise<StoredBundle> {
    const integrity = Integrity.parse(request.integrity, request.origin);
    const closing = this.#closing.signal;
    try {
      // Each caller waits for a prune by itself, so that one's signal does not fail the others.
      await this.leases.hold([integrity.toString()], signal);
      return await this.#fetching.get(integrity.hex, () => this.#findOrAdd(integrity, request, closing));
    } catch (error) {
      throw asFileFailure(error, `store ${request.origin}`);
    }
  }

  /** The bundle with this hash, if it is here and intact. */
  async find(integrity: string, origin: string, signal?: AbortSignal): Promise<StoredBundle | undefined> {
    try {
      return ifIntact(await this.#find(Integrity.parse(integrity, origin), signal));
    } catch (error) {
      throw asFileFailure(error, `read ${origin} from the store`);
    }
  }

  /** Adds a tarball whose hash nobody knows yet. `onNew` is called if the store turns out to lack it. */
  async add(source: TarballSource, signal?: AbortSignal, onNew?: () => void): Promise<StoredBundle> {
    const closing = this.#closing.signal;
    try {
      await this.leases.hold([], signal);
      const writer = await this.#openWriter(closing);
      return await writer.addUnknown(source, async (integrity) => {
        const found = ifIntact(await this.#find(integrity, signal));
        if (!found) onNew?.();
        return found;
      });
    } catch (error) {
      throw asFileFailure(error, `store ${source.origin}`);
    }
  }

  /**
   * Gives up all that has been asked for and is not being unpacked yet, which after a failure may be most of an install.
   * Once this returns, none of it writes any more. Later requests are served, since loaders outlive their repository.
   */
  async close(): Promise<void> {
    const writer = this.#writer;
    this.#closing.abort(new StoreClosed());
    this.#closing = new AbortController();
    this.#writer = undefined;
    this.#fetching.clear();
    await writer?.finish();
  }

  async #findOrAdd(integrity: Integrity, request: ContentRequest, closing: AbortSignal): Promise<StoredBundle> {
    const found = this.folder.find(integrity, this.limits);
    if (found && "files" in found) return found;
    const writer = await this.#openWriter(closing);
    return found ? this.#restore(found, writer.add(integrity, request)) : writer.add(integrity, request);
  }

  async #restore({ id, paths }: Damage, fetching: Promise<StoredBundle>): Promise<StoredBundle> {
    const files = paths.length > 1 ? `${paths[0]} and ${paths.length - 1} more` : paths[0];
    const damage = `${id} has changed in the store (${files})`;
    const restored = await fetching.catch((cause: unknown) => {
      if (codeOf(cause) !== "OFFLINE") throw cause;
      const hint = "Run the command once without --offline, which fetches it again.";
      throw new RookeryError("INTEGRITY", `${damage}, and Rookery is offline`, { hint, cause });
    });
    this.onWarning?.(`${damage}, and was fetched again; if something writes to installed files, set copyFiles`);
    return restored;
  }

  async #find(integrity: Integrity, signal: AbortSignal | undefined): Promise<StoredBundle | Damage | undefined> {
    await this.leases.hold([integrity.toString()], signal);
    return this.folder.find(integrity, this.limits);
  }

  async #openWriter(closing: AbortSignal): Promise<StoreWriter> {
    // A warm start never gets here, and so never loads tar.
    const { StoreWriter } = await import("./content/store-writer.js");
    closing.throwIfAborted();
    return (this.#writer ??= new StoreWriter(this.folder, this.leases, this.limits, closing));
  }
}

function ifIntact(found: StoredBundle | Damage | undefined): StoredBundle | undefined {
  return found && "files" in found ? found : undefined;
}
