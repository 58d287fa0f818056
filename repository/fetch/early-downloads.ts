import { failedCondition, type Platform } from "../../bundle/platform.js";
import type { LikelyBundle } from "../../resolver/model/source.js";
import type { FetchContext } from "./fetcher.js";
import { fetchStored, isReplaceable } from "./storage.js";

/** Leaves most connections to the metadata, which the search is waiting for. */
const MAX_UNDER_WAY = 16;

/**
 * Fills the store with the bundles that a resolution is likely to choose, while it goes on. These are only guesses, so
 * nobody waits for one or hears of its failure: the install asks for each bundle that it needs all the same.
 */
export class EarlyDownloads {
  readonly #heard = new Set<string>();
  readonly #waiting: (() => Promise<unknown>)[] = [];
  #underWay = 0;
  #isAbandoned = false;

  constructor(
    private readonly context: FetchContext,
    private readonly platform: Platform,
  ) {}

  /** For the resolver's option of this name. */
  readonly onLikely = ({ manifest, integrity, storage, tarball }: LikelyBundle): boolean => {
    const { os, cpu, libc } = manifest.platform;
    if (this.#isAbandoned || failedCondition({ os, cpu, libc }, this.platform)) return false;
    const { lookup, contentStore } = this.context;
    const layer = lookup.layers.find((each) => each.storage.name === storage);
    if (!layer || isReplaceable(layer) || integrity === undefined || this.#heard.has(integrity)) return true;
    this.#heard.add(integrity);
    if (contentStore.folder.mayHave(integrity)) return true;
    const locator = { type: "storage", storage: layer.storage.name, tarball } as const;
    this.#waiting.push(() => fetchStored({ id: manifest.id, integrity, locator }, this.context));
    // A Rookery server has sent the metadata already, and sends all that is asked for together on one connection.
    const { resolver } = layer.storage;
    const isStreamed = resolver?.isAvailable && resolver.serves(manifest.name);
    if (isStreamed || this.#underWay < MAX_UNDER_WAY) void this.#work();
    return true;
  };

  /** Starts no more. A download that is under way goes on, since the install will probably join it. */
  abandon(): void {
    this.#isAbandoned = true;
  }

  async #work(): Promise<void> {
    this.#underWay++;
    for (let fetch; !this.#isAbandoned && (fetch = this.#waiting.shift());) await fetch().catch(() => undefined);
    this.#underWay--;
  }
}
