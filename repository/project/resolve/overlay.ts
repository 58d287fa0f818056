// An overlay takes the bundles of the params and local storages over a lock. It is resolved as any drift is, with two
// differences: each dependency that such a bundle fits is looked up in its storage, whoever asks, and nothing is saved.
import { splitAtVersion } from "../../../bundle/identifier.js";
import { newestFirst } from "../../../bundle/versions/version.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { isStored, type LockedEdge } from "../../../resolver/model/locked-edges.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import { amended, type Requirement } from "../../../resolver/model/requirement.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { BundleLookup, Layer } from "../../../storage/lookup.js";
import { fitting } from "../../../storage/shadowing.js";
import { isReplaceable } from "../../fetch/storage.js";
import { type LockedNode, nameOf, versionOf } from "../lock/lock.js";
import { addressOfResolved } from "../lock/record.js";
import { edgesOf, type SavedLock } from "../lock/saved.js";
import type { OverlaidBundle } from "../options.js";
import { labelOf } from "./compare.js";
import { EarlierStorages, formatVersions, type LayerListing, storedNodesOf } from "./earlier-storages.js";

export class Overlay {
  private constructor(
    private readonly storages: EarlierStorages,
    private readonly lockedNodes: readonly LockedNode[],
    /** The storage of each address in the lock. Another manager's lock means the first server. */
    private readonly lockedLayers: ReadonlyMap<string, Layer | undefined>,
    /** By name, for the names that these storages have. */
    private readonly listings: ReadonlyMap<string, readonly LayerListing[]>,
  ) {}

  static async over(saved: SavedLock, lookup: BundleLookup): Promise<Overlay> {
    const storages = new EarlierStorages(lookup);
    const firstServer = storages.layerOf(undefined);
    const nodes = saved.sides.flatMap(storedNodesOf);
    const lockedLayers = new Map([
      ...edgesOf(saved).flatMap(({ to }) => (isStored(to) ? [[to, firstServer] as const] : [])),
      ...nodes.map(({ id, storage }) => [id, storages.layerOf(storage)] as const),
    ]);

    // A name that the lock lacks may be a new dependency of an overlaid bundle.
    const names = await Promise.all(storages.layersUpTo(firstServer).map((layer) => storages.namesIn(layer)));
    const unlocked = names.flatMap((each) => [...(each ?? [])]);
    const lastLayers = new Map([
      ...unlocked.map((name) => [name, firstServer] as const),
      ...Array.from(lockedLayers, ([address, layer]) => [splitAtVersion(address)[0], layer] as const),
    ]);
    const listings = await Promise.all(
      Array.from(lastLayers, async ([name, last]) => [name, await storages.listingsOf(name, last)] as const),
    );
    return new Overlay(storages, nodes, lockedLayers, new Map(listings.filter(([, found]) => found.length > 0)));
  }

  /** Whether there is anything to take for a locked bundle. */
  get touchesLock(): boolean {
    return [...this.lockedLayers.keys()].some((address) => this.listings.has(splitAtVersion(address)[0]));
  }

  /** Edges that let another version keep the dependencies which the nearest locked version has. */
  inheritedEdges(edges: readonly LockedEdge[]): LockedEdge[] {
    const addresses = [...this.lockedLayers.keys()].map(splitAtVersion);
    return [...this.listings].flatMap(([name, listings]) => {
      const locked = addresses.flatMap(([each, version = ""]) => (each === name ? version : []));
      const offered = new Set(listings.flatMap(({ listed }) => listed.versions));
      return [...offered]
        .filter((version) => !locked.includes(version))
        .flatMap((version) => {
          const ordered = newestFirst([...locked, version]);
          const nearest = ordered[ordered.indexOf(version) + 1] ?? ordered.at(-2) ?? "";
          const inherited = edges.filter(({ from }) => from === `${name}@${nearest}`);
          return inherited.map((edge) => ({ ...edge, from: `${name}@${version}`, nodes: undefined }));
        });
    });
  }

  /** Sends a dependency to the first of the storages that has a fitting version, or else to where it is locked. */
  readonly redirect = (requirement: Requirement): Requirement => {
    const { name, ranges, locked = [], tolerated } = requirement;
    const listings = this.listings.get(name);
    if (!listings || !locked.every(isStored)) return requirement;

    const lockedLayer = this.lockedLayers.get(locked[0] ?? "");
    const earlier = this.storages.layersUpTo(lockedLayer ?? this.storages.layerOf(undefined));
    for (const { layer, listed } of listings.filter((each) => earlier.includes(each.layer))) {
      const versions = fitting(listed, ranges);
      const best = versions.find((version) => version === listed.tags.latest) ?? versions[0];
      if (best === undefined) continue;
      return amended(requirement, { context: layer.lookup, ...(lockedLayer && { locked: [`${name}@${best}`] }) });
    }
    // A peer clash that the lock has accepted is no reason to refuse the overlay.
    const offered = listings.flatMap(({ listed }) => listed.versions.map((version) => `${name}@${version}`));
    return amended(requirement, {
      context: lockedLayer?.lookup,
      ...(typeof tolerated === "object" && { tolerated: [...tolerated, ...offered] }),
    });
  };

  /** Whether the node is from a storage that is not a server. Its content need not be the locked one. */
  covers({ locator }: ResolvedNode): boolean {
    const layer = locator?.type === "storage" ? this.storages.layerOf(locator.storage) : undefined;
    return layer !== undefined && isReplaceable(layer);
  }

  /** The nodes that the lock still speaks for: neither the overlaid ones, nor what only they have brought in. */
  restOf({ root, nodes }: Resolution): Pick<Resolution, "nodes"> {
    const onward = ({ dependencies }: ResolvedNode): ResolvedNode[] =>
      Array.from(dependencies.values(), ({ node }) => node).filter((node) => !this.covers(node));
    const rest = breadthFirst([root], onward);
    return { nodes: new Map([...nodes].filter(([, node]) => rest.has(node))) };
  }

  /** The bundles that were taken, and that the lock does not have as they are. */
  takenIn({ nodes }: Resolution): OverlaidBundle[] {
    const taken = new Map<string, OverlaidBundle>();
    for (const node of [...nodes.values()].filter((each) => this.covers(each))) {
      const { manifest, storage = "", integrity } = node;
      const { name, version } = manifest;
      const isLocked = (each: LockedNode): boolean =>
        nameOf(each) === name && versionOf(each) === version && each.storage === storage;
      if (this.lockedNodes.find(isLocked)?.integrity === integrity) continue;
      taken.set(`${name} ${version} ${storage}`, { name, version, storage });
    }
    return [...taken.keys()].sort().flatMap((key) => taken.get(key) ?? []);
  }

  /** A line for each range that a storage's versions do not fit, and for each params bundle that nothing needs. */
  passedOver(resolution: Resolution | undefined): string[] {
    const nodes = [...(resolution?.nodes.values() ?? [])];
    const misfits = nodes.flatMap((from) =>
      [...from.dependencies.values()].flatMap(({ dependency: { name, spec, ranges }, node }) => {
        const [first] = this.listings.get(name) ?? [];
        const isPassedOver = first && node.locator?.type === "storage" && node.storage !== first.layer.storage.name;
        if (!isPassedOver || fitting(first.listed, ranges).length > 0) return [];
        const offer = `${formatVersions(name, first.listed)} in the storage ${first.layer.storage.name}`;
        return `${offer} does not fit ${spec}, which ${labelOf(addressOfResolved(from))} asks for, so that keeps ${node.id.toString()}`;
      }),
    );
    const needed = new Set(nodes.flatMap(({ id, locator }) => (locator?.type === "storage" ? id.packageName : [])));
    const unneeded = [...this.listings].flatMap(([name, listings]) =>
      listings
        .filter(({ layer }) => layer.settings.type === "params" && !needed.has(name))
        .map(({ layer, listed }) => `${formatVersions(name, listed)} in the storage ${layer.storage.name}`)
        .map((offer) => `${offer} is not overlaid, since nothing takes ${name} from a storage`),
    );
    return [...new Set(misfits), ...unneeded];
  }
}
