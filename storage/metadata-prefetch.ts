import type { ResolveOptions } from "../resolver/model/options.js";
import type { SpecsOrManifest } from "../resolver/model/source.js";
import type { BundleLookup, LookupHit } from "./lookup.js";
import type { CheckedStorage, Preloader } from "./storage.js";

/**
 * With a cold cache, lets a Rookery server resolve the root and send all the metadata in one reply. Otherwise each
 * level of the graph takes a round trip. The client still resolves by itself, so the server cannot choose the result.
 */
export class MetadataPrefetch {
  /**
   * True until the first name is found. The names requested so far are the root's, and only they decide whether the
   * cache is cold.
   */
  #isAtRoot = true;
  #loading: Promise<void> | undefined;

  private constructor(
    private readonly preloader: Preloader,
    private readonly earlier: readonly CheckedStorage[],
    private readonly root: SpecsOrManifest,
    private readonly options: ResolveOptions<never>,
  ) {}

  /** Undefined if the server could not repeat this resolution, or the caller wants to watch it without a prefetch. */
  static for(
    lookup: BundleLookup,
    root: SpecsOrManifest,
    options: ResolveOptions<never>,
  ): MetadataPrefetch | undefined {
    const { unaided, logger, lent } = options;
    if (unaided || logger || lent?.size) return undefined;
    const storages = lookup.layers.map(({ storage }) => storage);
    const first = lookup.layers.findIndex(({ settings }) => settings.type === "server");
    const preloader = storages[first]?.preloader;
    return preloader && new MetadataPrefetch(preloader, storages.slice(0, first), root, options);
  }

  /** Like `lookup.find`. The second `#load` is for a new server: only its first reply shows that it can resolve. */
  async find(name: string, lookup: BundleLookup): Promise<LookupHit | undefined> {
    if (!this.#isAtRoot) return lookup.find(name);
    const isCold = !this.preloader.hasCached(name);
    if (isCold) await this.#load();
    const hit = await lookup.find(name);
    if (isCold && hit) await this.#load();
    await this.#loading;
    this.#isAtRoot = false;
    return hit;
  }

  async #load(): Promise<void> {
    if (this.#isAtRoot && this.preloader.isAvailable()) await (this.#loading ??= this.#preload());
  }

  async #preload(): Promise<void> {
    // The server does not know the bundles of an earlier storage, and must not learn their names.
    const earlier = await Promise.allSettled(this.earlier.map(async (storage) => storage.packageNames?.()));
    const areEarlierEmpty = earlier.every((names) => names.status === "fulfilled" && names.value?.length === 0);
    if (areEarlierEmpty) await this.preloader.preload(this.root, this.options);
  }
}
