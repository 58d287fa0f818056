import type { ResolveOptions } from "../resolver/model/options.js";
import type { Root } from "../resolver/root.js";
import type { BundleLookup, LookupHit } from "./lookup.js";
import type { BundleStorage, Preloader } from "./storage.js";

/**
 * Lets a server that can resolve send all the metadata of a cold resolution in one reply, where each level of the
 * graph would take a round trip. The search still runs here, so the server has no say in its result.
 */
export class MetadataPrefetch {
  /** The names that are asked for before any is answered are the root's. Only those decide whether it is cold. */
  #isAtRoot = true;
  #loading: Promise<void> | undefined;

  private constructor(
    private readonly preloader: Preloader,
    private readonly earlier: readonly BundleStorage[],
    private readonly root: Root,
    private readonly options: ResolveOptions<never>,
  ) {}

  /** Undefined where the server could not follow the search, or a caller wants to watch it as it is. */
  static for(lookup: BundleLookup, root: Root, options: ResolveOptions<never>): MetadataPrefetch | undefined {
    const { unaided, logger, lent } = options;
    if (unaided || logger || lent?.size) return undefined;
    const storages = lookup.layers.map(({ storage }) => storage);
    const first = lookup.layers.findIndex(({ settings }) => settings.type === "server");
    const preloader = storages[first]?.preloader;
    return preloader && new MetadataPrefetch(preloader, storages.slice(0, first), root, options);
  }

  /** As `lookup.find`. On first contact, it is the ordinary reply that shows whether the server can resolve. */
  async find(name: string, lookup: BundleLookup): Promise<LookupHit | undefined> {
    if (!this.#isAtRoot) return lookup.find(name);
    const isCold = !this.preloader.hasCached(name);
    if (isCold) await this.#load();
    const holding = await lookup.find(name);
    if (isCold && holding) await this.#load();
    await this.#loading;
    this.#isAtRoot = false;
    return holding;
  }

  async #load(): Promise<void> {
    if (this.#isAtRoot && this.preloader.isAvailable()) await (this.#loading ??= this.#preload());
  }

  async #preload(): Promise<void> {
    // The server knows nothing of what an earlier storage holds, and must not hear those names.
    const isAlone = this.earlier.every((storage) => storage.packageNames?.().length === 0);
    if (isAlone) await this.preloader.preload(this.root, this.options);
  }
}
