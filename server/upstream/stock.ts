// Where the cached tarballs decide what is offered: the upstream is out of reach, or has withdrawn a version to be kept.
import type { JsonObject } from "../../bundle/json.js";
import type { VersionRecord } from "../catalog/records.js";
import { isWithin } from "./freshness.js";
import type { ListedVersion } from "./listing.js";
import type { Snapshot, UpstreamReach } from "./listings.js";
import type { Tarballs } from "./tarballs.js";

/** A listing as it is offered. It stays the same object until the listing, the reach or the cached tarballs change. */
export interface StockedSnapshot extends Snapshot {
  readonly lacking?: { readonly reach: Exclude<UpstreamReach, "up">; readonly versions: ReadonlySet<string> };
}

interface Counted {
  readonly stocked: StockedSnapshot;
  readonly reach: UpstreamReach;
  readonly countedAt: number;
}

/** No change is recorded when another process caches a tarball, or gc removes one. */
const RECOUNT_MS = 1000;
const WITHDRAWN = "The upstream registry has withdrawn this version. This server keeps a copy.";

export class Stock {
  readonly #counts = new WeakMap<Snapshot, Counted>();

  constructor(
    private readonly tarballs: Tarballs,
    private readonly terms: { readonly keepsWithdrawn: boolean; readonly hasToken: boolean },
  ) {}

  /** What `of` would resolve to, if that needs no query. */
  peek(snapshot: Snapshot, reach: UpstreamReach): StockedSnapshot | undefined {
    if (!this.#matters(snapshot, reach)) return snapshot;
    const counted = this.#counts.get(snapshot);
    return counted?.reach === reach && isWithin(counted.countedAt, RECOUNT_MS) ? counted.stocked : undefined;
  }

  async of(name: string, snapshot: Snapshot, reach: UpstreamReach): Promise<StockedSnapshot> {
    if (!this.#matters(snapshot, reach)) return snapshot;
    const cached = await this.tarballs.hashesOf(name);
    const digest = [snapshot.digest, reach, ...[...cached].sort()].join();
    const earlier = this.#counts.get(snapshot)?.stocked;
    const stocked = earlier?.digest === digest ? earlier : { ...this.#stocked(snapshot, reach, cached), digest };
    this.#counts.set(snapshot, { stocked, reach, countedAt: Date.now() });
    return stocked;
  }

  #matters({ listing }: Snapshot, reach: UpstreamReach): boolean {
    return (
      (reach !== "up" && listing.versions.length > 0) || (this.terms.keepsWithdrawn && listing.withdrawn.length > 0)
    );
  }

  #stocked(snapshot: Snapshot, reach: UpstreamReach, cached: ReadonlySet<string>): StockedSnapshot {
    const { listing } = snapshot;
    const { keepsWithdrawn, hasToken } = this.terms;
    const isCached = ({ record }: ListedVersion): boolean => cached.has(record.integrity);
    const kept = (keepsWithdrawn ? listing.withdrawn.filter(isCached) : []).map(({ record }) => ({
      record: { ...record, deprecated: WITHDRAWN, attestations: undefined },
      tarball: undefined,
    }));
    // The 404 for a name says nothing of who may read what is left of it.
    const isAllKept = listing.versions.length === 0 && kept.length > 0;
    const access = isAllKept ? (listing.lastAccess ?? (hasToken ? "restricted" : "public")) : snapshot.access;
    const offered = { ...snapshot, access, listing: { ...listing, versions: [...kept, ...listing.versions] } };
    if (reach === "up") return offered;
    const lacking = listing.versions.filter((listed) => !isCached(listed) && !isForOneSystem(listed.record));
    return { ...offered, lacking: { reach, versions: new Set(lacking.map(({ record }) => record.version)) } };
  }
}

/**
 * A lock lists the build for every system, and an install fetches only its own. Without the others' metadata, no bundle
 * that has such builds could be resolved.
 */
function isForOneSystem({ manifest }: VersionRecord): boolean {
  if (!manifest.includes('"os":')) return false;
  const [system, ...others] = [(JSON.parse(manifest) as JsonObject).os].flat();
  return typeof system === "string" && !system.startsWith("!") && system !== "any" && others.length === 0;
}
