import { describeValue, quote } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import { isPlainObject } from "../../bundle/json.js";
import type { Resolution, ResolutionJson } from "../model/resolution.js";
import type { Candidate, CandidateAnswer, CandidateSource, Listing } from "../model/source.js";
import { type CallerListing, checkListing, sourceMistake } from "./answers.js";
import { CallerSource, type SourceCalls } from "./caller-source.js";
import { LockedHashes } from "./locked-hashes.js";
import { type CandidateLookup, hasMethod, isLookup } from "./lookup.js";

type AnyLookup = CandidateLookup<unknown>;

const LOOKUP_CALLS: SourceCalls = {
  list: (name) => `lookupBundleVersions(${quote(name)})`,
  candidate: (name, version) => `lookupBundleInformation(${quote(`${name}@${version}`)})`,
};

/** Reads a caller's own object in place of a `BundleLookup`, such as one that hides versions, by its public methods. */
export class CallerLookupSource extends CallerSource {
  readonly #lockedHashes: LockedHashes;

  constructor(locked: ResolutionJson | undefined) {
    super(new LookupListings(), LOOKUP_CALLS);
    this.#lockedHashes = new LockedHashes(locked);
  }

  verify({ nodes }: Resolution): void {
    for (const { storage, id, integrity } of nodes.values()) {
      if (integrity !== undefined) this.#lockedHashes.check(storage, id.toString(), integrity);
    }
  }
}

/** The search tells contexts and listings apart by identity, but a lookup may make new objects for every answer. */
class LookupListings implements CandidateSource<AnyLookup, CandidateAnswer> {
  readonly #lookups = new Map<string, AnyLookup>();
  readonly #listings = new Map<string, CallerListing<AnyLookup>>();

  async list(name: string, lookup: AnyLookup): Promise<CallerListing<AnyLookup> | undefined> {
    const call = LOOKUP_CALLS.list(name);
    const found = await lookup.lookupBundleVersions(BundleIdentifier.of(name));
    if (!found) return undefined;
    const { versions, tags, storage, relativeLookup = lookup } = found;
    const candidate = async (version: string): Promise<Candidate> => {
      const information = await lookup.lookupBundleInformation(BundleIdentifier.of(name, version));
      if (information) return information;
      throw sourceMistake(LOOKUP_CALLS.candidate(name, version), `nothing, though ${call} lists that version`);
    };
    checkListing({ versions, storage, candidate }, () => call);
    if (!isLookup(relativeLookup)) {
      throw sourceMistake(call, `${describeValue(relativeLookup)} as relativeLookup, which is no lookup`);
    }

    const lookupKey = JSON.stringify([
      storage,
      hasMethod(relativeLookup, "getLookupKey") && relativeLookup.getLookupKey(),
    ]);
    const context = firstUnder(lookupKey, relativeLookup, this.#lookups);
    const listing: CallerListing<AnyLookup> = {
      versions,
      tags: tagsAmong(versions, tags),
      storage,
      context,
      candidate,
    };
    return firstUnder(JSON.stringify([lookupKey, name, versions, listing.tags]), listing, this.#listings);
  }
}

/** Hiding a version hides its tags too. */
function tagsAmong(versions: readonly string[], tags: Listing["tags"]): Listing["tags"] {
  if (!isPlainObject(tags)) return tags;
  return Object.fromEntries(Object.entries(tags).filter(([, version]) => versions.includes(version)));
}

function firstUnder<Value>(key: string, value: Value, known: Map<string, Value>): Value {
  if (!known.has(key)) known.set(key, value);
  return known.get(key) ?? value;
}
