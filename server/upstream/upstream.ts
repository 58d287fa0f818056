import type { Readable } from "node:stream";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { mayReadUpstream, mayUseUpstream, type UpstreamReaders } from "../access.js";
import type { Advisories, AuditedVersions } from "../../storage/advisories/bulk-route.js";
import type { SearchHit } from "../../storage/server/search.js";
import type { Caller } from "../accounts/caller.js";
import type { BundleRecord, VersionRecord } from "../catalog/records.js";
import type { IndexedListing } from "../catalog/search/view.js";
import { type ReportedAdvisories, UpstreamAdvisories } from "./advisories.js";
import { BlockList } from "./block-list.js";
import { type ConnectionSettings, standInFor, unavailable, UpstreamConnection } from "./connection.js";
import type { UpstreamContext } from "./context.js";
import { type UpstreamKey, UpstreamKeys } from "./keys.js";
import { type ListedVersion, NO_LISTING } from "./listing.js";
import { exists, Listings, type Snapshot } from "./listings.js";
import { UpstreamMeter } from "./meter.js";
import { nameMatcher } from "./name-pattern.js";
import { outage, repairTags, UpstreamPolicy } from "./policy.js";
import { Stock, type StockedSnapshot } from "./stock.js";
import { Tarballs } from "./tarballs.js";

interface NameHistory {
  readonly versions: readonly { readonly record: VersionRecord; readonly isOffered: boolean }[];
  readonly tags: Readonly<Record<string, string>>;
  /** False if the upstream did not answer, and this is from the cache. */
  readonly isCurrent: boolean;
}

export interface UpstreamSettings extends ConnectionSettings {
  /** What logs and metrics call it. It holds no secret, and no bundle's name. */
  readonly name: string;
  /** With none, it takes every name that no other upstream does. */
  readonly patterns: readonly string[];
  /** Undefined if the operator has not said. */
  readonly readers?: UpstreamReaders | undefined;
  /** A version that was published more recently is withheld. */
  readonly minimumAgeMs?: number | undefined;
  readonly block?: readonly string[] | undefined;
  /** How long metadata is served before the upstream is asked whether it has changed. */
  readonly ttlMs?: number | undefined;
  /** Whether a cached version is still served after the upstream has withdrawn it. */
  readonly keepWithdrawn?: boolean | undefined;
  /** False if it is not to be asked for advisories. */
  readonly audit: boolean;
}

export const DEFAULT_TTL_MS = 2 * 60_000;

/** Another registry, cached. It requests any name that it is given, so the caller must give it only its own. */
export class Upstream {
  /** Whether its patterns cover the name. An earlier upstream's may too: see `Upstreams.of`. */
  readonly matches: (name: string) => boolean;
  readonly #connection: UpstreamConnection;
  readonly #readers: UpstreamReaders | undefined;
  readonly #log: UpstreamContext["log"];
  readonly #policy: UpstreamPolicy;
  readonly #keys: UpstreamKeys;
  readonly #listings: Listings;
  readonly #tarballs: Tarballs;
  readonly #stock: Stock;
  readonly #advisories: UpstreamAdvisories;

  constructor(
    readonly settings: UpstreamSettings,
    context: UpstreamContext,
  ) {
    const { patterns, readers, minimumAgeMs = 0, block = [], ttlMs = DEFAULT_TTL_MS, keepWithdrawn = false } = settings;
    this.matches = patterns.length > 0 ? nameMatcher(patterns) : () => true;
    this.#readers = readers;
    this.#log = context.log;
    this.#policy = new UpstreamPolicy(new BlockList(block), minimumAgeMs, readers);
    this.#connection = new UpstreamConnection(settings, new UpstreamMeter(settings.name, context.metrics));
    this.#keys = new UpstreamKeys(this.#connection, ttlMs, context);
    const hasOffer = (snapshot: Snapshot): boolean =>
      exists(snapshot) || (keepWithdrawn && snapshot.listing.withdrawn.length > 0);
    this.#listings = new Listings(this.#connection, this.#keys, ttlMs, context, hasOffer);
    this.#tarballs = new Tarballs(this.#connection, context, () => this.#listings.suspectOutage());
    this.#stock = new Stock(this.#tarballs, { keepsWithdrawn: keepWithdrawn, hasToken: this.#connection.hasToken });
    this.#advisories = new UpstreamAdvisories(this.#connection, ttlMs, context.log);
  }

  /** Whether anything is arriving from it, of whichever name. */
  get isSending(): boolean {
    return this.#connection.isSending;
  }

  /** Whether the caller may read any of it. */
  admits(caller: Caller): boolean {
    return mayUseUpstream(caller, this.#readers);
  }

  /**
   * Undefined only if the upstream says that it has no such name. A bundle that `caller` may not read is answered as an
   * absent name is. Throws `FORBIDDEN` or `SERVER_UNAVAILABLE`.
   */
  async bundle(name: string, caller: Caller): Promise<BundleRecord | undefined> {
    if (!isPackageName(name)) return undefined;
    this.#policy.check(name);
    const snapshot = await this.#listingFor(name, caller);
    if (!snapshot) return undefined;
    const bundle = this.#policy.bundle(name, snapshot);
    // The listing of a withdrawn name may be stale, and only a fresh 404 says that a name is absent.
    if (!bundle && this.settings.keepWithdrawn && this.#listings.isUnconfirmed(name)) {
      throw outage(`No version of ${name} is cached, and the upstream is down`);
    }
    return bundle;
  }

  /** Whether `bundle` gave what was cached, because the upstream did not answer. */
  isUnconfirmed(name: string): boolean {
    return this.#listings.isUnconfirmed(name);
  }

  /** Whether the index alone shows that the caller is offered this version. */
  async offersAsIndexed(indexed: IndexedListing, caller: Caller): Promise<boolean> {
    const { name, access } = indexed;
    if (!access || this.#policy.withholds(name, indexed)) return false;
    if (!mayReadUpstream(caller, this.#readers, name, access)) return false;
    return !this.#connection.isAbsent || this.#tarballs.has(indexed);
  }

  /** The bundle as last cached, whatever an outage would leave of it. It makes no request, and refuses nothing. */
  async storedBundle(name: string, caller: Caller): Promise<BundleRecord | undefined> {
    if (this.#policy.withholds(name) || !mayReadUpstream(caller, this.#readers, name, "public")) return undefined;
    const stored = await this.#listings.stored(name);
    const snapshot = stored && (await this.#stock.of(name, stored, this.#connection.isAbsent ? "absent" : "up"));
    if (!snapshot || !this.#shows(name, snapshot, caller)) return undefined;
    try {
      return this.#policy.bundle(name, snapshot);
    } catch (error) {
      if (codeOf(error) === "FORBIDDEN") return undefined;
      throw error;
    }
  }

  /** Every version that the name is known to have had, whoever may read it. Throws `SERVER_UNAVAILABLE`. */
  async history(name: string): Promise<NameHistory> {
    // The upstream never hears a name that is on its block-list.
    const snapshot = await (this.#policy.withholds(name) ? this.#listings.stored(name) : this.#listings.current(name));
    const listing = snapshot?.listing ?? NO_LISTING;
    const listed = listing.versions.map(({ record }) => ({ record, isOffered: !this.#policy.withholds(name, record) }));
    const mayBeKept = (record: VersionRecord): boolean =>
      this.settings.keepWithdrawn === true && !this.#policy.withholds(name, record);
    const offered = listed.flatMap(({ record, isOffered }) => (isOffered ? record.version : []));
    return {
      versions: [...listed, ...listing.withdrawn.map(({ record }) => ({ record, isOffered: mayBeKept(record) }))],
      tags: Object.fromEntries(repairTags(listing.tags, offered)),
      isCurrent: !this.#connection.isAbsent && !this.#listings.isUnconfirmed(name),
    };
  }

  /** Throws what `bundle` would if the upstream lacked the name. The upstream does not hear the name. */
  async feignNoBundle(name: string): Promise<void> {
    this.#policy.check(name);
    await this.feignAbsence(name);
  }

  /** Throws what `has` would if the upstream lacked the name. The upstream does not hear the name. */
  feignAbsence(name: string): Promise<void> {
    return this.#listings.feignAbsence(name);
  }

  /** What `bundle` would resolve to, if that is known without any I/O. */
  peek(name: string, caller: Caller): BundleRecord | undefined {
    const listed = this.#listings.peek(name);
    const snapshot = listed && this.#stock.peek(listed, this.#listings.reachOf(name));
    return snapshot && this.#shows(name, snapshot, caller) ? this.#policy.peek(snapshot)?.bundle : undefined;
  }

  /** Whether the upstream has the name, even if this server withholds it. */
  async has(name: string): Promise<boolean> {
    return isPackageName(name) && exists(await this.#listings.current(name));
  }

  /** The package names that the upstream may have under `name`, whoever may read them. */
  namesUnder(name: string): Promise<string[]> {
    return this.#askForNames(name, name);
  }

  /** What the upstream's own search finds, whoever may read it. */
  search(text: string): Promise<readonly SearchHit[]> {
    return this.#connection.search(text).catch((cause: unknown) => {
      this.#log.warn({ cause: messageOf(cause) }, "The upstream's search failed");
      throw unavailable(`The search for ${text}`, cause, "The server's log says why.");
    });
  }

  /** Waits and fails as `namesUnder` would. The upstream does not hear the name. */
  async feignNoNames(name: string): Promise<void> {
    await this.#askForNames(name, standInFor(name));
  }

  /** The cached names that are `name` with qualifiers, and that `caller` may read. It makes no request. */
  async cachedQualified(name: string, caller: Caller): Promise<string[]> {
    const stored = [...(await this.#listings.storedQualified(name))];
    return stored.flatMap(([each, snapshot]) => (exists(snapshot) && this.#shows(each, snapshot, caller) ? each : []));
  }

  /** Throws `FORBIDDEN` or `SERVER_UNAVAILABLE` for a version that `bundle` leaves out although the upstream has it. */
  async checkWithheld(name: string, version: string): Promise<void> {
    const record = (await this.#listed(name, version))?.record;
    this.#policy.check(name, record);
    if (!record) return;
    const lack = `${name}@${version} is not cached, and this server's upstream is`;
    throw this.#connection.isAbsent ? new RookeryError("BUNDLE_NOT_FOUND", `${lack} absent`) : outage(`${lack} down`);
  }

  async tarball(name: string, record: VersionRecord): Promise<Readable> {
    this.#policy.check(name, record);
    const { version, integrity } = record;
    const address = async (): Promise<string | undefined> => (await this.#listed(name, version))?.tarball;
    return this.#tarballs.open({ name, version, integrity, address });
  }

  hasCachedTarball(name: string, { integrity }: VersionRecord): Promise<boolean> {
    return this.#tarballs.has({ name, integrity });
  }

  /** The attestations of a version, which are not cached. Undefined if the upstream has none. */
  async attestations(name: string, { version }: VersionRecord): Promise<unknown> {
    const usual = `-/npm/v1/attestations/${name.replace("/", "%2f")}@${version}`;
    const address = (await this.#listed(name, version))?.attestations ?? usual;
    return this.#connection.attestations(address).catch((cause: unknown) => {
      throw unavailable(`The list of attestations of ${name}@${version}`, cause);
    });
  }

  async advisories(asked: AuditedVersions, caller: Caller): Promise<Advisories> {
    const { advisories, isRookery } = await this.#connection.advisories(asked);
    if (isRookery && this.#connection.hasToken && !caller.isAdmin) await this.#failAsForAbsent(asked, caller);
    return advisories;
  }

  /** For the page of a bundle that the upstream has delivered. It waits only briefly. */
  advisoriesOn(name: string, versions: readonly string[]): Promise<ReportedAdvisories> {
    return this.#advisories.on(name, versions);
  }

  keys(): Promise<readonly UpstreamKey[]> {
    return this.#keys.list();
  }

  /** Aborts the running requests, and waits until nothing more is being written. */
  async close(): Promise<void> {
    await this.#connection.close();
    await Promise.all([this.#listings.settled(), this.#tarballs.settled()]);
    await this.#keys.settled();
  }

  /** The client is not told the cause, which would show whether a stand-in was asked for. */
  #askForNames(name: string, asked: string): Promise<string[]> {
    return this.#connection.namesUnder(asked).catch((cause: unknown) => {
      this.#log.warn({ bundle: name, cause: messageOf(cause) }, "The upstream gave no list of names");
      throw unavailable(`The list of the names under ${name}`, cause, "The server's log says why.");
    });
  }

  #shows(name: string, { access }: Snapshot, caller: Caller): boolean {
    return mayReadUpstream(caller, this.#readers, name, access);
  }

  async #listingFor(name: string, caller: Caller): Promise<StockedSnapshot | undefined> {
    const stocked = (snapshot: Snapshot): Promise<StockedSnapshot> =>
      this.#stock.of(name, snapshot, this.#listings.reachOf(name));
    const current = await stocked(await this.#listings.current(name));
    if (this.#shows(name, current, caller)) return current;
    const confirmed = await stocked(await this.#listings.confirmed(name));
    if (this.#shows(name, confirmed, caller)) return confirmed;
    if (!this.#readers && caller.user !== undefined) {
      const message = "The upstream restricts this bundle, so only administrators read it: see --upstream-readers";
      this.#log.warn({ bundle: name, user: caller.user }, message);
    }
    return undefined;
  }

  /** A Rookery that cannot audit absent names still audits its own, so its success would show that a hidden one exists. */
  async #failAsForAbsent(asked: AuditedVersions, caller: Caller): Promise<void> {
    try {
      await this.#connection.advisories(new Map([[standInFor(""), ["1.0.0"]]]));
    } catch (failure) {
      for (const name of asked.keys()) {
        const snapshot = isPackageName(name) ? await this.#listingFor(name, caller) : undefined;
        if (!snapshot || !exists(snapshot)) throw failure;
      }
    }
  }

  async #listed(name: string, version: string): Promise<ListedVersion | undefined> {
    const { listing } = await this.#listings.cached(name);
    return listing.versions.find(({ record }) => record.version === version);
  }
}
