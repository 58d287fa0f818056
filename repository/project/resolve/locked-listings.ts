// Lets a change to a locked project do without the metadata of the names that stay as they are.
import { isDeepStrictEqual } from "node:util";
import { codeOf } from "../../../bundle/errors.js";
import { groupedBy } from "../../../resolver/model/graph.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { BundleLookup, Layer, NarrowListings } from "../../../storage/lookup.js";
import type { ListedBundle, ListedVersions } from "../../../storage/storage.js";
import type { ResolveOptions } from "../../options.js";
import type { ProjectContext } from "../context.js";
import { dependencyOf, isNative, type Lock, type LockedNode, type LockInputs, nameOf } from "../lock/lock.js";
import { addressOfResolved } from "../lock/record.js";
import { addressOfNode } from "../lock/saved.js";
import { storedNodesOf } from "./earlier-storages.js";
import { lockedManifestOf } from "./locked-manifest.js";

/** The failures that a version which is not locked may mend. */
const MAY_NEED_MORE = new Set<string | undefined>(["BUNDLE_NOT_FOUND", "UNSATISFIABLE", "RESOLUTION_LIMIT"]);
const MAX_NAMED = 5;

interface LockedListing {
  readonly listed: ListedVersions<ListedBundle>;
  readonly isExact: boolean;
}

/** Otherwise every name is asked for, since only its metadata shows that a locked version has been given other bytes. */
export function avoidsRequests(context: ProjectContext, { preferOffline }: ResolveOptions): boolean {
  return isOffline(context) || (preferOffline ?? context.configuration.network.preferOffline ?? false);
}

function isOffline({ lookup }: ProjectContext): boolean {
  return lookup.layers.some(({ settings }) => settings.type === "server" && settings.offline);
}

/** Lists only the locked versions of a name, until the search needs more. */
export class LockedListings implements NarrowListings {
  readonly #nodes: ReadonlyMap<string, readonly LockedNode[]>;
  readonly #listings = new Map<string, LockedListing | undefined>();
  readonly #widened = new Set<string>();
  /** The names that the lock had to answer for, since they are not cached. */
  readonly #uncached = new Map<string, unknown>();

  constructor(
    private readonly lock: Lock,
    private readonly context: ProjectContext,
  ) {
    this.#nodes = groupedBy(storedNodesOf(lock), nameOf);
  }

  /**
   * Whether the lock's edges were made under these settings, and the store has most of its bundles. Where it does not,
   * most names would be requested one by one, while a Rookery server sends them all at once.
   */
  suits(inputs: LockInputs, node: string, favoured: readonly string[]): boolean {
    const { lock, context } = this;
    const nodes = storedNodesOf(lock);
    if (!favoured.every((id) => nodes.some((each) => each.id === id))) return false;
    const rulesOf = ({ platforms, overrides, settings }: LockInputs): unknown =>
      JSON.parse(JSON.stringify([platforms, overrides, settings]));
    if (lock.lockVersion === 1 || lock.node !== node || !isDeepStrictEqual(rulesOf(lock), rulesOf(inputs)))
      return false;
    if (isOffline(context)) return true;
    const portable = nodes.filter((each) => !isNative(each));
    const stored = portable.filter(({ integrity = "" }) => context.contentStore.folder.mayHave(integrity));
    return 2 * stored.length > portable.length;
  }

  async list(
    name: string,
    layer: Layer,
    listAll: () => Promise<ListedVersions | undefined>,
  ): Promise<ListedVersions | undefined> {
    const locked = this.#listingOf(name, layer);
    if (locked?.isExact && !this.#widened.has(name)) return { ...locked.listed, isNarrow: true };
    try {
      const all = await listAll();
      const isCached = layer.settings.type === "server" && layer.settings.offline;
      return all && locked && isCached ? withLocked(all, locked.listed) : all;
    } catch (error) {
      if (!locked || codeOf(error) !== "OFFLINE") throw error;
      this.#uncached.set(name, error);
      return { ...locked.listed, isNarrow: !this.#widened.has(name) };
    }
  }

  widen(name: string): void {
    this.#widened.add(name);
  }

  /** Undefined unless the lock has the name from this server. Signatures can be checked only with the metadata. */
  #listingOf(name: string, { storage, settings }: Layer): LockedListing | undefined {
    if (settings.type !== "server" || settings.verifySignatures) return undefined;
    const nodes = this.#nodes.get(name);
    if (!nodes?.every((node) => node.storage === storage.name)) return undefined;
    if (!this.#listings.has(name)) this.#listings.set(name, this.#read(nodes));
    return this.#listings.get(name);
  }

  /** Whether the lock and the store have this name's manifests as they were published. */
  isExact(name: string): boolean {
    return this.#listings.get(name)?.isExact === true;
  }

  /** Undefined if only a search among all versions can tell. */
  async resolve(
    search: (isFirst: boolean) => Promise<Resolution<BundleLookup>>,
  ): Promise<{ resolution: Resolution<BundleLookup>; warnings: string[] } | undefined> {
    for (let isFirst = true; ; isFirst = false) {
      const resolution = await search(isFirst).catch((error: unknown) => {
        if (!MAY_NEED_MORE.has(codeOf(error))) throw error;
      });
      const nodes = [...(resolution?.nodes.values() ?? [])];
      if (!resolution || nodes.some((node) => this.#hasNewClash(node))) {
        for (const [name, error] of this.#uncached) if (this.#widened.has(name)) throw error;
        return undefined;
      }
      // Only the registry's manifest may judge an edge that the lock does not have.
      const moved = nodes.filter((node) => this.#isFromLock(node) && !this.#hasLockedEdges(node));
      const { size } = this.#widened;
      for (const { id } of moved) this.widen(id.packageName);
      if (this.#widened.size === size) return { resolution, warnings: this.warnings };
    }
  }

  #read(nodes: readonly LockedNode[]): LockedListing | undefined {
    const bundles = new Map<string, ListedBundle>();
    let isExact = true;
    for (const [node, ...alike] of groupedBy(nodes, ({ id }) => id).values()) {
      const known = node && lockedManifestOf([node, ...alike], this.lock, this.context);
      if (!known || node.integrity === undefined) return undefined;
      const { manifest } = known;
      isExact &&= known.isExact;
      bundles.set(manifest.version, { manifest, integrity: node.integrity, tarball: node.tarball, open: unopened });
    }
    const bundle = (version: string): ListedBundle => {
      const found = bundles.get(version);
      if (!found) throw new Error(`${version} is not among the locked versions`);
      return found;
    };
    return { listed: { versions: [...bundles.keys()], tags: {}, bundle }, isExact };
  }

  #lockedAs({ id }: ResolvedNode): LockedNode[] {
    return this.#nodes.get(id.packageName)?.filter((node) => node.id === id.toString()) ?? [];
  }

  #isFromLock({ id, manifest }: ResolvedNode): boolean {
    const { listed } = this.#listings.get(id.packageName) ?? {};
    return (
      listed?.versions.includes(manifest.version) === true && listed.bundle(manifest.version).manifest === manifest
    );
  }

  #hasLockedEdges(node: ResolvedNode): boolean {
    const edges = [...node.dependencies];
    return this.#lockedAs(node).some(
      (locked) =>
        Object.keys(locked.dependencies).length === edges.length &&
        edges.every(([slot, edge]) => {
          const target = dependencyOf(this.lock, locked, slot);
          return target !== undefined && addressOfNode(target) === addressOfResolved(edge.node);
        }),
    );
  }

  #hasNewClash(node: ResolvedNode): boolean {
    if (node.unmet.length === 0) return false;
    const address = addressOfResolved(node);
    const locked = Object.values(this.lock.nodes).filter((each) => each.unmet && addressOfNode(each) === address);
    return node.unmet.some((slot) => !locked.some(({ unmet }) => unmet?.includes(slot)));
  }

  get warnings(): string[] {
    const names = [...this.#uncached.keys()].filter((name) => this.#widened.has(name)).sort();
    if (names.length === 0) return [];
    const more = names.length > MAX_NAMED ? ` and ${names.length - MAX_NAMED} more` : "";
    return [
      `offline, with no metadata cached, only the locked versions were known of ${names.slice(0, MAX_NAMED).join(", ")}${more}`,
    ];
  }
}

/** What is cached may be older than the lock, or be a server's answer that lacks a locked version's manifest. */
function withLocked(cached: ListedVersions, locked: ListedVersions): ListedVersions {
  const { tags, times, withheld, ofAnyAge } = cached;
  const timed = async (): Promise<ListedVersions | undefined> => {
    const all = await cached.withAllTimes?.();
    return all && withLocked(all, locked);
  };
  return {
    versions: [...new Set([...cached.versions, ...locked.versions])],
    tags,
    times,
    withheld,
    ofAnyAge: ofAnyAge && withLocked(ofAnyAge, locked),
    ...(cached.withAllTimes && { withAllTimes: timed }),
    bundle(version) {
      if (!cached.versions.includes(version)) return locked.bundle(version);
      const bundle = cached.bundle(version);
      const isLacking = bundle instanceof Promise && locked.versions.includes(version);
      return isLacking ? bundle.catch(() => locked.bundle(version)) : bundle;
    },
  };
}

function unopened(): Promise<never> {
  return Promise.reject(new Error("A locked bundle is fetched by its locator"));
}
