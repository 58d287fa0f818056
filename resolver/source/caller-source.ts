import type { Dependency } from "../../bundle/dependency.js";
import { quote, RookeryError } from "../../bundle/errors.js";
import { parseSpec } from "../../bundle/spec.js";
import { isVersion } from "../../bundle/versions/version.js";
import {
  type Candidate,
  type CandidateAnswer,
  type CandidateSource,
  type SearchListing,
  SourceError,
} from "../model/source.js";
import { type CallerListing, checkListing, oddityInListing, toCandidate } from "./answers.js";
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
  readonly #listings = new Map<CallerListing, SearchListing & { readonly name: string }>();
  /** By name: what was passed over in its listing, for the explanation of a failure. */
  readonly #oddities = new Map<string, string>();

  constructor(
    private readonly source: CandidateSource<unknown, CandidateAnswer>,
    private readonly calls = SOURCE_CALLS,
  ) {
    super();
  }

  async remark(dependency: Dependency, context: unknown): Promise<string | undefined> {
    const remarks = [this.#oddities.get(dependency.name), await this.source.remark?.(dependency, context)];
    return remarks.filter(Boolean).join(" ") || undefined;
  }

  remarkOnSpecs(specs: readonly string[], rangeDepth: number | undefined): Promise<string | undefined> {
    const oddities = specs.map((spec) => this.#oddities.get(parseSpec(spec, rangeDepth).name));
    return Promise.resolve(oddities.find(Boolean));
  }

  protected async ask(name: string, askedIn: unknown): Promise<SearchListing | undefined> {
    const answer = await this.source.list(name, askedIn);
    if (!answer) return undefined;
    const known = this.#listings.get(answer);
    if (known?.name === name) return known;

    checkListing(answer, () => this.calls.list(name));
    const oddity = oddityInListing(answer);
    if (oddity !== undefined) this.#oddities.set(name, `The source's ${this.calls.list(name)} gave ${oddity}.`);
    const { tags, storage, precedence, context } = answer;
    const versions = oddity === undefined ? answer.versions : answer.versions.filter(isVersion);
    const { candidate, isAsync } = this.candidatesFrom((version) => this.#candidateIn(answer, name, version));
    const listing = { name, versions, tags, storage, precedence, context, candidate, isAsync };
    this.#listings.set(answer, listing);
    return listing;
  }

  #candidateIn(listing: CallerListing, name: string, version: string): Candidate | Promise<Candidate> {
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
