import { RookeryError } from "../bundle/errors.js";
import { hashesDiffer } from "../bundle/integrity.js";
import { parseSpec } from "../bundle/spec.js";
import type { MinimumAge } from "../configuration/storage-settings.js";
import { DependencyUtils } from "../resolver/dependency-utils.js";
import type { ResolveOptions } from "../resolver/model/options.js";
import type { Resolution } from "../resolver/model/resolution.js";
import type { Candidate, CandidateSource, Listing } from "../resolver/model/source.js";
import type { Root } from "../resolver/search/root.js";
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
}

type SourceOptions = Pick<LookupResolveOptions, "onListed" | "minimumAge" | "isLocked" | "locked">;

type LookupListing = Listing<BundleLookup> & VersionsAndTags & { readonly listed: ListedVersions };

/** Resolves a root over a lookup. Each bundle's dependencies are looked up in its own relative lookup. */
export async function resolveOver(
  lookup: BundleLookup,
  root: Root,
  { onListed, minimumAge, isLocked, ...options }: LookupResolveOptions = {},
): Promise<Resolution<BundleLookup>> {
  for (const { storage } of lookup.layers) storage.refresh?.();
  // The server's resolver does not know the minimum age, and would send the metadata for other versions.
  const prefetch = minimumAge ? undefined : MetadataPrefetch.for(lookup, root, options);
  const source = new LookupSource(lookup, { onListed, minimumAge, isLocked, locked: options.locked }, prefetch);
  try {
    const resolution = await DependencyUtils.satisfyDependencyDomain(root, source, { ...options, context: lookup });
    await source.verify(resolution);
    return resolution;
  } catch (error) {
    if (!(error instanceof RookeryError) || error.code !== "BUNDLE_NOT_FOUND") throw error;
    const specs = [root].flat().filter((entry) => typeof entry === "string");
    const remark = await source.remarkOnSpecs(specs, options.limits?.rangeDepth);
    throw remark ? new RookeryError(error.code, `${error.message}. ${remark}`, { hint: error.hint }) : error;
  }
}

/**
 * The resolver's source for one resolution. It keeps each listing, so a storage that changes meanwhile does no harm.
 */
class LookupSource implements CandidateSource<BundleLookup> {
  /** By relative lookup and then by name. The names of storages need not be unique. */
  readonly #listings = new Map<BundleLookup, Map<string, LookupListing>>();
  /** The hashes of the option `locked`, by storage and identifier. */
  readonly #lockedHashes = new Map<string, string>();

  constructor(
    private readonly root: BundleLookup,
    private readonly options: SourceOptions,
    private readonly prefetch: MetadataPrefetch | undefined,
  ) {
    for (const { id, storage = "", integrity } of Object.values(options.locked?.nodes ?? {})) {
      if (typeof integrity === "string") this.#lockedHashes.set(`${storage} ${id}`, integrity);
    }
  }

  async list(name: string, lookup: BundleLookup): Promise<LookupListing | undefined> {
    const hit = await (this.prefetch?.find(name, lookup) ?? lookup.find(name));
    if (!hit) return undefined;
    const { storage, relativeLookup: context } = hit;
    const isOwn = context.layers[0]?.settings.type === "own";
    const awaited = isOwn ? await Promise.all(hit.listed.versions.map(async (each) => hit.listed.bundle(each))) : [];
    const known = this.#known(name, context);
    if (known) return known;

    const listed = this.#withMinimumAge(name, hit);
    const { versions, tags } = listed;
    const precedence = this.root.layers.findIndex((layer) => layer.lookup === context);
    const candidate = (version: string): Candidate => {
      const bundle = (isOwn && awaited[versions.indexOf(version)]) || listed.bundle(version);
      if (bundle instanceof Promise) throw new Error(`${name}@${version} was not awaited`);
      // The tarball is checked against the locked hash, whatever algorithm the storage offers now.
      const integrity = this.#lockedHashes.get(`${storage} ${name}@${version}`);
      return integrity === undefined ? bundle : { ...bundle, integrity };
    };
    const listing = { versions, tags, storage, precedence, context, candidate, listed };
    this.#listings.set(context, (this.#listings.get(context) ?? new Map<string, LookupListing>()).set(name, listing));
    this.options.onListed?.(name);
    return listing;
  }

  /** Hashes and signatures are checked after the search, so that a bad one never leads to another version. */
  async verify({ nodes }: Resolution<BundleLookup>): Promise<void> {
    for (const { id, integrity, context, manifest } of nodes.values()) {
      // A root that was given as a manifest comes from no storage.
      if (integrity === undefined) continue;
      const bundle = await this.#known(id.packageName, context)?.listed.bundle(manifest.version);
      if (bundle && bundle.integrity !== integrity && hashesDiffer(integrity, bundle.integrity)) {
        const message = `${id.toString()} is locked as ${integrity}, but is now ${bundle.integrity}`;
        throw new RookeryError("INTEGRITY", message, { hint: "If it was replaced on purpose, leave out `locked`." });
      }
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
