import type { Dependency } from "../../bundle/dependency.js";
import { RookeryError } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import type { Resolution } from "./resolution.js";

/**
 * All that the resolver may ask of the outside world. `Context` is the caller's own: each listing carries the one in
 * which its bundles look up their dependencies. Contexts are told apart by identity. `Answer` is what a listing's
 * `candidate` gives, which may be any `CandidateAnswer`.
 */
export interface CandidateSource<Context = undefined, Answer = Candidate> {
  /**
   * The versions of a name, or undefined if there are none. Asked once for each name and context, often ahead of need
   * and many at a time. It must reject on an outage, which may never look like absence. Where two contexts lead to
   * the same versions, return the same object: its candidates are then the same bundles.
   */
  list(
    name: string,
    context: Context,
  ): Promise<Listing<Context, Answer> | undefined> | Listing<Context, Answer> | undefined;
  /** Adds a sentence to the explanation of a failure in which this dependency has a part. */
  remark?(dependency: Dependency, context: Context): Promise<string | undefined>;
}

/** The versions of one name. It must not change during a resolution. */
export interface Listing<Context = undefined, Answer = Candidate> {
  /** In any order. Each is spelled as semver prints it. */
  readonly versions: readonly string[];
  /** Dist-tags, such as `latest`. */
  readonly tags?: Readonly<Record<string, string>> | undefined;
  /** The name of the storage that holds them. */
  readonly storage?: string | undefined;
  /** Where the bundles of one scope find a shared name in different storages, the lowest goes first. */
  readonly precedence?: number | undefined;
  /** Where their dependencies are looked up. By default, the context that `list` was given. */
  readonly context?: Context | undefined;
  /**
   * Called only for a version that the search looks into, or is likely to. A `RookeryError` passes it over, with that
   * reason. In a rejection, only `BUNDLE_NOT_FOUND` and the `INVALID_` codes do, since any other may be an outage.
   */
  candidate(version: string): Answer;
}

export type CandidateAnswer = CandidateForm | PromiseLike<CandidateForm>;

/** A `Manifest` or the fields of a `package.json`, either alone or as `manifest`. */
type CandidateForm =
  | Candidate
  | Manifest
  | { readonly manifest: object; readonly integrity?: string | undefined }
  | { readonly name: string; readonly version: string }
  | JsonObject;

export interface Candidate {
  readonly manifest: Manifest;
  /** The tarball's hash, as `sha512-…`. */
  readonly integrity?: string | undefined;
  /** @internal The tarball's path below its registry's address, where that is not the usual one. */
  readonly tarball?: string | undefined;
}

/** A storage's version that a resolution under way will probably choose. */
export interface LikelyBundle extends Candidate {
  readonly storage: string | undefined;
}

/** A root whose identifiers have become specs. */
export type SpecsOrManifest = string | readonly string[] | Manifest | JsonObject;

/** A source as the search reads it, for one resolution. Its answers need no checking. */
export interface SearchSource extends Pick<CandidateSource<unknown>, "remark"> {
  /** Whether it has promised a candidate so far. */
  readonly isAsync: boolean;
  /** Whether it has a listing that gives some candidates at once, and would have to promise the others. */
  readonly isPartial?: boolean;
  /** Whether a listing may have only the locked versions. A search then fails unless all its first choices hold. */
  readonly isNarrow?: boolean;
  list(name: string, context: unknown): Promise<SearchListing | undefined>;
  /** Called before the search. Undefined if it has no answer of somebody else's to offer. */
  propose?(): Promise<Proposal | undefined>;
  /** Adds a sentence to the error for a spec of the root that matches nothing. */
  remarkOnSpecs?(specs: readonly string[], rangeDepth: number | undefined): Promise<string | undefined>;
  /** Checks hashes and signatures after the search, so that a bad one never leads to another version. */
  verify?(resolution: Resolution): Promise<void> | void;
  /** One of these two is told how the resolution has ended. */
  onResolved?(resolution: Resolution): void;
  onFailed?(error: unknown): void;
}

/** An answer that was found elsewhere. It is checked by resolving over its own versions, which leaves nothing to search. */
export interface Proposal {
  readonly source: SearchSource;
  /** Whether that came to the proposed answer. */
  holds(resolution: Resolution): boolean;
}

export interface SearchListing<Context = unknown> extends Listing<Context> {
  /** Whether it has promised a candidate so far. */
  readonly isAsync?: (() => boolean) | undefined;
  /** Throws `CandidatePending` while a promised candidate is on its way. */
  readonly candidate: (version: string) => Candidate;
  /** Present if it has only the locked versions. After this call the source lists them all. */
  readonly widen?: (() => void) | undefined;
}

/** A fault of the source and not of one version, so it ends the search. */
export class SourceError extends RookeryError {}

/** Thrown by whatever reads a promised candidate too early. */
export class CandidatePending extends Error {
  /** `arrival` never rejects: reading the candidate again throws its failure. */
  constructor(readonly arrival: Promise<void>) {
    super("A candidate has not arrived yet");
  }
}

/** Calls `read` again until all the candidates that it reads have arrived. Undefined if they had. */
export function untilArrived(read: () => unknown): Promise<void> | undefined {
  try {
    read();
    return undefined;
  } catch (error) {
    if (!(error instanceof CandidatePending)) throw error;
    return error.arrival.then(() => untilArrived(read));
  }
}
