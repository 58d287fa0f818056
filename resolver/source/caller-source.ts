import type { Dependency } from "../../bundle/dependency.js";
import { quote, RookeryError } from "../../bundle/errors.js";
import {
  type Candidate,
  CandidatePending,
  type CandidateSource,
  type SearchListing,
  type SearchSource,
  type Listing,
  SourceError,
} from "../model/source.js";
import { checkListing, toCandidate } from "./answers.js";
import { hasMethod } from "./lookup.js";

/** What errors call the two methods that the caller wrote. */
export interface SourceCalls {
  list(name: string): string;
  candidate(name: string, version: string): string;
}

const SOURCE_CALLS: SourceCalls = {
  list: (name) => `list(${quote(name)})`,
  candidate: (name, version) => `candidate(${quote(version)}) of ${name}`,
};

/** A caller's own source, for one resolution. It checks each answer, and keeps it for when the search starts again. */
export class CallerSource implements SearchSource {
  isAsync = false;
  readonly #replies = new Map<unknown, Map<string, Promise<SearchListing | undefined>>>();
  readonly #listings = new Map<Listing<unknown>, CallerListing>();

  constructor(
    private readonly source: CandidateSource<unknown>,
    readonly calls = SOURCE_CALLS,
  ) {}

  list(name: string, context: unknown): Promise<SearchListing | undefined> {
    let replies = this.#replies.get(context);
    if (!replies) this.#replies.set(context, (replies = new Map<string, Promise<SearchListing | undefined>>()));
    let reply = replies.get(name);
    if (!reply) replies.set(name, (reply = this.#ask(name, context)));
    return reply;
  }

  async remark(dependency: Dependency, context: unknown): Promise<string | undefined> {
    return this.source.remark?.(dependency, context);
  }

  async #ask(name: string, context: unknown): Promise<SearchListing | undefined> {
    const answer = await this.source.list(name, context);
    if (!answer) return undefined;
    const known = this.#listings.get(answer);
    if (known?.name === name) return known;
    checkListing(answer, () => this.calls.list(name));
    const listing = new CallerListing(name, answer, this);
    this.#listings.set(answer, listing);
    return listing;
  }
}

/** What has become of a promised candidate. */
type Promised = { readonly arrival: Promise<void> } | { readonly candidate: Candidate } | { readonly failure: unknown };

class CallerListing implements SearchListing {
  readonly versions: readonly string[];
  readonly tags: Listing["tags"];
  readonly storage: string | undefined;
  readonly precedence: number | undefined;
  readonly context: unknown;
  #promised: Map<string, Promised> | undefined;

  constructor(
    readonly name: string,
    private readonly listing: Listing<unknown>,
    private readonly source: CallerSource,
  ) {
    this.versions = listing.versions;
    this.tags = listing.tags;
    this.storage = listing.storage;
    this.precedence = listing.precedence;
    this.context = listing.context;
  }

  get isAsync(): boolean {
    return this.#promised !== undefined;
  }

  candidate(version: string): Candidate {
    let promised = this.#promised?.get(version);
    if (!promised) {
      const answer = this.listing.candidate(version);
      if (!hasMethod(answer, "then")) return this.#check(answer, version);
      promised = this.#await(answer, version);
    }
    if ("arrival" in promised) throw new CandidatePending(promised.arrival);
    if ("failure" in promised) throw promised.failure;
    return promised.candidate;
  }

  #await(answer: unknown, version: string): Promised {
    this.source.isAsync = true;
    const promised = (this.#promised ??= new Map<string, Promised>());
    const arrival = Promise.resolve(answer)
      .then((arrived) => void promised.set(version, { candidate: this.#check(arrived, version) }))
      .catch((error: unknown) => void promised.set(version, { failure: endingOnOutage(error) }));
    promised.set(version, { arrival });
    return { arrival };
  }

  #check(answer: unknown, version: string): Candidate {
    return toCandidate(answer, this.name, version, () => this.source.calls.candidate(this.name, version));
  }
}

/** A request can fail for reasons that say nothing of the version, and those must not lead to an older one. */
function endingOnOutage(error: unknown): unknown {
  if (!(error instanceof RookeryError) || error.code === "BUNDLE_NOT_FOUND" || error.code.startsWith("INVALID_")) {
    return error;
  }
  return new SourceError(error.code, error.message, { hint: error.hint, cause: error });
}
