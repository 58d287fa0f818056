import type { Dependency } from "../../bundle/dependency.js";
import { quote, RookeryError } from "../../bundle/errors.js";
import {
  type Candidate,
  type CandidateSource,
  type Listing,
  type SearchListing,
  SourceError,
} from "../model/source.js";
import { checkListing, toCandidate } from "./answers.js";
import { AsyncSource } from "./async-source.js";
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

/** A caller's own source, for one resolution, with each answer checked. */
export class CallerSource extends AsyncSource<unknown> {
  readonly #listings = new Map<Listing<unknown>, SearchListing & { readonly name: string }>();

  constructor(
    private readonly source: CandidateSource<unknown>,
    private readonly calls = SOURCE_CALLS,
  ) {
    super();
  }

  async remark(dependency: Dependency, context: unknown): Promise<string | undefined> {
    return this.source.remark?.(dependency, context);
  }

  protected async ask(name: string, askedIn: unknown): Promise<SearchListing | undefined> {
    const answer = await this.source.list(name, askedIn);
    if (!answer) return undefined;
    const known = this.#listings.get(answer);
    if (known?.name === name) return known;

    checkListing(answer, () => this.calls.list(name));
    const { versions, tags, storage, precedence, context } = answer;
    const { candidate, isAsync } = this.candidatesFrom((version) => this.#candidateIn(answer, name, version));
    const listing = { name, versions, tags, storage, precedence, context, candidate, isAsync };
    this.#listings.set(answer, listing);
    return listing;
  }

  #candidateIn(listing: Listing<unknown>, name: string, version: string): Candidate | Promise<Candidate> {
    const check = (answer: unknown): Candidate =>
      toCandidate(answer, name, version, () => this.calls.candidate(name, version));
    const answer = listing.candidate(version);
    return hasMethod(answer, "then") ? Promise.resolve(answer).then(check, rethrow) : check(answer);
  }
}

/** A request can fail for reasons that say nothing of the version, and those must not lead to an older one. */
function rethrow(error: unknown): never {
  const mayBeOutage =
    error instanceof RookeryError && error.code !== "BUNDLE_NOT_FOUND" && !error.code.startsWith("INVALID_");
  throw mayBeOutage ? new SourceError(error.code, error.message, { hint: error.hint, cause: error }) : error;
}
