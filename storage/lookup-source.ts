import { parseSpec } from "../bundle/spec.js";
import type { MinimumAge } from "../configuration/storage-settings.js";
import type { ResolveOptions } from "../resolver/model/options.js";
import type { Resolution } from "../resolver/model/resolution.js";
import type { Candidate, Proposal, SearchListing, SearchSource, SpecsOrManifest } from "../resolver/model/source.js";
import { AsyncSource } from "../resolver/source/async-source.js";
import { LockedHashes } from "../resolver/source/locked-hashes.js";
import { consult, type UncheckedAnswer } from "./answer/consultation.js";
import type { BundleLookup, LookupHit, NarrowListings } from "./lookup.js";
import { ofMinimumAge } from "./server/minimum-age.js";
import { explainShadowing, fitting, type VersionsAndTags, type WantedRanges } from "./shadowing.js";
import type { ListedVersions } from "./storage.js";
import { explainWithheld } from "./withheld.js";

export interface LookupResolveOptions extends ResolveOptions<BundleLookup> {
  /** Called for each name once its versions are known. */
  readonly onListed?: ((packageName: string) => void) | undefined;
  /** For each server that has no `minimumAge` of its own. */
  readonly minimumAge?: MinimumAge | undefined;
  /** A version that is locked may have any age. */
  readonly isLocked?: ((name: string, version: string) => boolean) | undefined;
  /** Whether a server's cached listing of this name will do, however old. */
  readonly takesCached?: ((packageName: string) => boolean) | undefined;
  /** Set for a further resolution of one command, which may use the listings that the storages have in memory. */
  readonly reusesListings?: boolean | undefined;
  /** @internal Rules out each version on a server whose tarball has a hash that this denies. */
  readonly hasContent?: ((integrity: string) => boolean) | undefined;
  /** @internal */
  readonly narrow?: NarrowListings | undefined;
}

type LookupListing = SearchListing<BundleLookup> & VersionsAndTags & { readonly listed: ListedVersions };

/** What `DependencyUtils` reads a lookup through. Each bundle's dependencies are looked up in its own relative lookup. */
export function openSource(lookup: BundleLookup, root: SpecsOrManifest, options: LookupResolveOptions): SearchSource {
  if (!options.reusesListings) for (const { storage } of lookup.layers) storage.refresh?.();
  return new LookupSource(lookup, root, options);
}

/**
 * The resolver's source for one resolution. It keeps each listing, so a storage that changes meanwhile does no harm.
 */
class LookupSource extends AsyncSource<BundleLookup> {
  isPartial = false;
  /** By relative lookup and then by name. The names of storages need not be unique. */
  readonly #listings = new Map<BundleLookup, Map<string, LookupListing>>();
  readonly #lockedHashes: LockedHashes;

  constructor(
    private readonly root: BundleLookup,
    private readonly asked: SpecsOrManifest,
    private readonly options: LookupResolveOptions,
    /** With an answer to check, the source has only the versions that bear on it. */
    private readonly answer?: UncheckedAnswer,
    /** The names that `onListed` has heard of. */
    private readonly told = new Set<string>(),
  ) {
    super();
    this.#lockedHashes = new LockedHashes(options.locked);
  }

  get isNarrow(): boolean {
    return this.options.narrow !== undefined;
  }

  async propose(): Promise<Proposal | undefined> {
    const { root, asked, options } = this;
    const answer = await consult(root, asked, options, (name) => this.list(name, root));
    if (!answer) return undefined;
    const source = new LookupSource(root, asked, options, answer, this.told);
    return { source, holds: (resolution) => answer.isBorneOutBy(resolution) };
  }

  protected async ask(name: string, lookup: BundleLookup): Promise<LookupListing | undefined> {
    const { takesCached, narrow } = this.options;
    const hit = await lookup.find(name, { takesCached: takesCached?.(name), narrow });
    if (!hit) return undefined;
    const { storage, relativeLookup: context } = hit;
    const rule = this.#minimumAgeOf(hit);
    const listed = rule ? await ofMinimumAge(name, hit.listed, rule) : hit.listed;
    const known = this.#known(name, context);
    if ((known && (!known.widen || hit.listed.isNarrow)) || !listed) return known;

    this.isPartial ||= (listed.ofAnyAge ?? listed).withAllTimes !== undefined;
    const { tags } = listed;
    const { hasContent } = this.options;
    const versions =
      hasContent && context.layers[0]?.settings.type === "server"
        ? await versionsWith(hasContent, listed)
        : (this.answer?.versionsOf(name, hit, rule && ((version) => rule.isExempt(name, version))) ?? listed.versions);
    const precedence = this.root.layers.findIndex((layer) => layer.lookup === context);
    const candidates = this.candidatesFrom((version) => {
      // The tarball is checked against the locked hash, whatever algorithm the storage offers now.
      const integrity = this.#lockedHashes.of(storage, `${name}@${version}`);
      const asLocked = (bundle: Candidate): Candidate => (integrity === undefined ? bundle : { ...bundle, integrity });
      const bundle = listed.bundle(version);
      return bundle instanceof Promise ? bundle.then(asLocked) : asLocked(bundle);
    });
    const widen = hit.listed.isNarrow ? () => this.#widen(name) : undefined;
    const listing = { versions, tags, storage, precedence, context, listed, widen, ...candidates };
    this.#listings.set(context, (this.#listings.get(context) ?? new Map<string, LookupListing>()).set(name, listing));
    if (!this.told.has(name)) this.options.onListed?.(name);
    this.told.add(name);
    return listing;
  }

  async verify({ nodes }: Resolution<BundleLookup>): Promise<void> {
    for (const { id, storage, integrity, context, manifest, locator } of nodes.values()) {
      // A root that was given as a manifest comes from no storage, and a URL or a path may take a stored bundle's name.
      if (integrity === undefined || (locator && locator.type !== "storage")) continue;
      const bundle = await this.#known(id.packageName, context)?.listed.bundle(manifest.version);
      if (bundle) this.#lockedHashes.check(storage, id.toString(), bundle.integrity);
      await bundle?.verify?.();
    }
  }

  async remark(wanted: WantedRanges, context: BundleLookup): Promise<string | undefined> {
    if (wanted.ranges.length === 0) return undefined;
    const { name, ranges } = wanted;
    const listing = context.layers.map(({ lookup }) => this.#known(name, lookup)).find(Boolean);
    const withheld = explainWithheld(name, listing?.listed, ranges);
    return withheld ?? explainShadowing(wanted, { root: this.root, context, known: this.#known });
  }

  /** Explains the first spec that matches nothing, since the resolver reports that spec. */
  async remarkOnSpecs(specs: readonly string[], rangeDepth: number | undefined): Promise<string | undefined> {
    for (const { name, range } of specs.map((spec) => parseSpec(spec, rangeDepth))) {
      const listing = this.root.layers.map(({ lookup }) => this.#known(name, lookup)).find(Boolean);
      if (fitting(listing, [range]).length === 0) return this.remark({ name, ranges: [range] }, this.root);
    }
    return undefined;
  }

  #widen(name: string): void {
    this.options.narrow?.widen(name);
    this.forget(name);
  }

  #minimumAgeOf({ relativeLookup }: LookupHit): MinimumAge | undefined {
    const { minimumAge, isLocked } = this.options;
    const settings = relativeLookup.layers[0]?.settings;
    if (settings?.type !== "server") return undefined;
    const rule =
      settings.minimumAgeMs === undefined ? minimumAge : { ms: settings.minimumAgeMs, isExempt: () => false };
    if (!rule?.ms) return undefined;
    return { ms: rule.ms, isExempt: (name, version) => isLocked?.(name, version) || rule.isExempt(name, version) };
  }

  readonly #known = (name: string, lookup: BundleLookup): LookupListing | undefined =>
    this.#listings.get(lookup)?.get(name);
}

/** A version whose manifest is broken, or is not cached, has no hash to go by. */
async function versionsWith(hasContent: (integrity: string) => boolean, listed: ListedVersions): Promise<string[]> {
  const outcomes = await Promise.allSettled(
    listed.versions.map(async (version) => (hasContent((await listed.bundle(version)).integrity) ? [version] : [])),
  );
  return outcomes.flatMap((outcome) => (outcome.status === "fulfilled" ? outcome.value : []));
}
