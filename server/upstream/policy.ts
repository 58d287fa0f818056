import { createHash } from "node:crypto";
import { quote, RookeryError } from "../../bundle/errors.js";
import { newestFirst, newestRelease } from "../../bundle/versions/version.js";
import { previousTagged } from "../../storage/server/minimum-age.js";
import { mayReadUpstream, type UpstreamReaders } from "../access.js";
import { NOBODY } from "../accounts/caller.js";
import type { BundleRecord, VersionRecord } from "../catalog/records.js";
import type { BlockList } from "./block-list.js";
import type { StockedSnapshot } from "./stock.js";

type DatedVersion = Pick<VersionRecord, "version" | "publishedAt">;

interface VisibleListing {
  /** Undefined if every version is withheld. */
  readonly bundle: BundleRecord | undefined;
  /** When the next withheld version reaches the minimum age. */
  readonly until: number;
  /** Whether a version is left out only because its tarball cannot be had. */
  readonly isShort: boolean;
}

const OUTAGE_NOTICE =
  "The server's upstream registry is down, so only cached versions are offered. They may be older than usual.";

/** Decides what clients get to see of the upstream. The cache holds everything, so new settings apply at once. */
export class UpstreamPolicy {
  readonly #views = new WeakMap<StockedSnapshot, VisibleListing>();

  constructor(
    private readonly blockList: BlockList,
    private readonly minimumAgeMs: number,
    private readonly readers: UpstreamReaders | undefined,
  ) {}

  /** Throws `FORBIDDEN`, with the reason, if the version or the whole name is withheld. */
  check(name: string, record?: VersionRecord): void {
    const reason = this.#reasonToWithhold(name, record);
    if (reason) throw new RookeryError("FORBIDDEN", `${record ? `${name}@${record.version}` : name} ${reason}`);
  }

  /** Whether a block or the minimum age withholds the version or, given none, the whole name. */
  withholds(name: string, record?: DatedVersion): boolean {
    return this.#reasonToWithhold(name, record) !== undefined;
  }

  /** The bundle without its withheld versions. If none is left, it throws the reason, unless the upstream is absent. */
  bundle(name: string, snapshot: StockedSnapshot): BundleRecord | undefined {
    let view = this.peek(snapshot);
    if (!view) this.#views.set(snapshot, (view = this.#view(name, snapshot)));
    if (!view.bundle && view.isShort) {
      if (snapshot.lacking?.reach === "absent") return undefined;
      throw outage(`No version of ${name} is cached, and the upstream is down`);
    }
    if (!view.bundle) this.check(name, snapshot.listing.versions.at(-1)?.record);
    return view.bundle;
  }

  /** The result that `bundle` has computed for this snapshot, if it is still valid. */
  peek(snapshot: StockedSnapshot): VisibleListing | undefined {
    const view = this.#views.get(snapshot);
    return view && Date.now() < view.until ? view : undefined;
  }

  #reasonToWithhold(name: string, record: DatedVersion | undefined, now = Date.now()): string | undefined {
    const entry = this.blockList.entryFor(name, record?.version);
    if (entry !== undefined) return `is blocked on this server by the entry ${quote(entry)} of its block-list`;
    if (!record || this.#oldEnoughAt(record) <= now) return undefined;
    return `is younger than this server's minimum age: it was published at ${record.publishedAt}`;
  }

  #oldEnoughAt({ publishedAt }: DatedVersion): number {
    return this.minimumAgeMs > 0 ? Date.parse(publishedAt) + this.minimumAgeMs : 0;
  }

  #view(name: string, { listing, digest, access, lacking }: StockedSnapshot): VisibleListing {
    const now = Date.now();
    const records = listing.versions.map(({ record }) => record);
    const until = records
      .map((record) => this.#oldEnoughAt(record))
      .reduce((a, b) => (b > now && b < a ? b : a), Infinity);
    const withheld = new Map<string, string>();
    for (const record of records) {
      const reason = this.#reasonToWithhold(name, record, now);
      if (reason) withheld.set(record.version, reason);
    }
    const short = [...(lacking?.versions ?? [])].filter((version) => !withheld.has(version));
    for (const version of short)
      withheld.set(version, `is not cached, and this server's upstream is ${lacking?.reach}`);
    const isShort = short.length > 0;
    const allowed = records.filter(({ version }) => !withheld.has(version));
    const times = allowed.map(({ publishedAt }) => publishedAt).sort();
    const [createdAt] = times;
    if (createdAt === undefined) return { bundle: undefined, until, isShort };
    const versions = new Map(allowed.map((record) => [record.version, record]));
    const bundle: BundleRecord = {
      name,
      origin: "upstream",
      // Taken from the content, so that it is the same after a restart, and unlike any revision of a local bundle.
      revision: createHash("sha256")
        .update([digest, ...versions.keys()].join())
        .digest()
        .readUIntBE(0, 6),
      createdAt,
      modifiedAt: times.at(-1) ?? createdAt,
      versions,
      withheld,
      notice: isShort && lacking?.reach === "down" ? OUTAGE_NOTICE : undefined,
      tags: repairTags(listing.tags, [...versions.keys()]),
      readme: listing.readme,
      owners: [],
      restricted: access === "restricted",
      needsToken: !mayReadUpstream(NOBODY, this.readers, name, access),
      grants: new Map(),
    };
    return { bundle, until, isShort };
  }
}

export function outage(message: string): RookeryError {
  return new RookeryError("SERVER_UNAVAILABLE", message, { hint: "Try again later." });
}

/**
 * A tag of a withheld version falls back to the version that it most likely named before, or is dropped. `latest` is
 * never dropped.
 */
export function repairTags(tags: Readonly<Record<string, string>>, allowed: readonly string[]): Map<string, string> {
  const repaired = new Map<string, string>();
  for (const [tag, tagged] of Object.entries(tags)) {
    const version = allowed.includes(tagged) ? tagged : previousTagged(tag, tagged, allowed);
    if (version !== undefined) repaired.set(tag, version);
  }
  const latest = repaired.get("latest") ?? newestRelease(allowed) ?? newestFirst(allowed)[0];
  return latest === undefined ? repaired : repaired.set("latest", latest);
}
