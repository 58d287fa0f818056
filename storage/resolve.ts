import { DependencyUtils } from "../resolver/dependency-utils.js";
import type { ResolveOptions } from "../resolver/options.js";
import type { Resolution } from "../resolver/resolution.js";
import type { Root } from "../resolver/root.js";
import type { CandidateSource, Listing } from "../resolver/source.js";
import type { BundleLookup } from "./lookup.js";

export interface LookupResolveOptions extends ResolveOptions<BundleLookup> {
  /** Told of each name once its versions are known. */
  readonly onListed?: ((packageName: string) => void) | undefined;
}

/** Resolves a root over a lookup. Each bundle's dependencies are looked up in its own relative lookup. */
export function resolveOver(
  lookup: BundleLookup,
  root: Root,
  { onListed, ...options }: LookupResolveOptions = {},
): Promise<Resolution<BundleLookup>> {
  return DependencyUtils.satisfyDependencyDomain(root, candidateSource(onListed), { ...options, context: lookup });
}

/** A source for one resolution. It keeps each listing, so that a storage's cache may expire in the middle. */
function candidateSource(onListed: LookupResolveOptions["onListed"]): CandidateSource<BundleLookup> {
  const listings = new Map<string, Listing<BundleLookup>>();
  return {
    async list(name, lookup) {
      const holding = await lookup.find(name);
      if (!holding) return undefined;
      const { listed, storage, relativeLookup: context } = holding;
      // A package name has no space, so no two pairs share a key.
      const key = `${name} ${storage}`;
      let listing = listings.get(key);
      if (!listing) {
        const { versions, tags } = listed;
        const precedence = -context.length;
        listing = { versions, tags, storage, precedence, context, candidate: (version) => listed.bundle(version) };
        listings.set(key, listing);
        onListed?.(name);
      }
      return listing;
    },
  };
}
