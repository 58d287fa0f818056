import { parseSpec } from "../bundle/spec.js";
import type { MinimumAge } from "../configuration/storage-settings.js";
import type { ResolveOptions } from "../resolver/model/options.js";
import type { Resolution } from "../resolver/model/resolution.js";
import type { Candidate, SearchListing, SearchSource, SpecsOrManifest } from "../resolver/model/source.js";
import { AsyncSource } from "../resolver/source/async-source.js";
import { LockedHashes } from "../resolver/source/locked-hashes.js";
import type { BundleLookup, LookupHit } from "./lookup.js";
import { MetadataPrefetch } from "./metadata-prefetch.js";
import { withMinimumAge } from "./server/minimum-age.js";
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
  /** Set for a further resolution of one command, which may use the listings that the storages have in memory. */
  readonly reusesListings?: boolean | undefined;
}

type LookupListing = SearchListing<BundleLookup> & VersionsAndTags & { readonly listed: ListedVersions };

/** What `DependencyUtils` reads a lookup through. Each bundle's dependencies are looked up in its own relative lookup. */
export function openSource(lookup: BundleLookup, root: SpecsOrManifest, options: LookupResolveOptions): SearchSource {
  if (!options.reusesListings) for (const { storage } of lookup.layers) storage.refresh?.();
  // The server's resolver does not know the minimum age, and would send the metadata for other versions.
  const prefetch = options.minimumAge ? undefined : MetadataPrefetch.for(lookup, root, options);
  return new LookupSource(lookup, options, prefetch);
}

/**
 * The resolver's source for one resolution. It keeps each listing, so a storage that changes meanwhile does no harm.
 */
class LookupSource extends AsyncSource<BundleLookup> {
  /** By relative lookup and then by name. The names of storages need not be unique. */
  readonly #listings = new Map<BundleLookup, Map<string, LookupListing>>();
  readonly #lockedHashes: LockedHashes;

  constructor(
    private readonly root: BundleLookup,
    private readonly options: LookupResolveOptions,
    private readonly prefetch: MetadataPrefetch | undefined,
  ) {
    super();
    this.#lockedHashes = new LockedHashes(options.locked);
  }

  protected async ask(name: string, lookup: BundleLookup): Promise<LookupListing | undefined> {
    const hit = await (this.prefetch?.find(name, lookup) ?? lookup.find(name));
    if (!hit) return undefined;
    const { storage, relativeLookup: context } = hit;
    const known = this.#known(name, context);
    if (known) return known;

    const listed = this.#withMinimumAge(name, hit);
    const { versions, tags } = listed;
    const precedence = this.root.layers.findIndex((layer) => layer.lookup === context);
    const candidates = this.candidatesFrom((version) => {
      // The tarball is checked against the locked hash, whatever algorithm the storage offers now.
      const integrity = this.#lockedHashes.of(storage, `${name}@${version}`);
      const asLocked = (bundle: Candidate): Candidate => (integrity === undefined ? bundle : { ...bundle, integrity });
      const bundle = listed.bundle(version);
      return bundle instanceof Promise ? bundle.then(asLocked) : asLocked(bundle);
    });
    const listing = { versions, tags, storage, precedence, context, listed, ...candidates };
    this.#listings.set(context, (this.#listings.get(context) ?? new Map<string, LookupListing>()).set(name, listing));
    this.options.onListed?.(name);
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

  #withMinimumAge(name: string, { listed, relativeLookup }: LookupHit): ListedVersions {
    const { minimumAge, isLocked } = this.options;
    const settings = relativeLookup.layers[0]?.settings;
    if (settings?.type !== "server") return listed;
    const rule =
      settings.minimumAgeMs === undefined ? minimumAge : { ms: settings.minimumAgeMs, isExempt: () => false };
    if (!rule?.ms) return listed;
    const isExempt = (_: string, version: string): boolean => isLocked?.(name, version) || rule.isExempt(name, version);
    return withMinimumAge(name, listed.ofAnyAge ?? listed, { ms: rule.ms, isExempt });
  }

  readonly #known = (name: string, lookup: BundleLookup): LookupListing | undefined =>
    this.#listings.get(lookup)?.get(name);
}
