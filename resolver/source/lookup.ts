import type { BundleIdentifier } from "../../bundle/identifier.js";
import type { ResolveOptions } from "../model/options.js";
import type { Candidate, SearchSource, SpecsOrManifest } from "../model/source.js";

/** What the resolver asks of a `BundleLookup`, or of a caller's object in its place. */
export interface CandidateLookup<Relative> {
  lookupBundleVersions(identifier: BundleIdentifier): Promise<
    | {
        readonly versions: readonly string[];
        readonly tags?: Readonly<Record<string, string>> | undefined;
        readonly storage?: string | undefined;
        /** Where the dependencies of these versions are looked up. It becomes their nodes' `context`. */
        readonly relativeLookup: Relative;
      }
    | undefined
  >;
  lookupBundleInformation(identifier: BundleIdentifier): Promise<Candidate | undefined>;
}

/** Opens the source for one resolution. Its contexts are lookups, and the root's is the lookup itself. */
export type SourceOpener = (root: SpecsOrManifest, options: ResolveOptions) => Promise<SearchSource>;

/** By identity: a proxy of a lookup would inherit a method for this, which would go past all that the proxy changes. */
const openers = new WeakMap<object, SourceOpener>();

/** Gives a lookup a source of its own, which knows more than the public methods tell. */
export function setSourceOpener(lookup: object, open: SourceOpener): void {
  openers.set(lookup, open);
}

export function sourceOpenerOf(lookup: object): SourceOpener | undefined {
  return openers.get(lookup);
}

export function isLookup(value: unknown): value is CandidateLookup<unknown> {
  return hasMethod(value, "lookupBundleVersions") && hasMethod(value, "lookupBundleInformation");
}

export function hasMethod<Name extends string>(value: unknown, name: Name): value is Record<Name, () => unknown> {
  return typeof (value as Partial<Record<Name, unknown>> | null | undefined)?.[name] === "function";
}
