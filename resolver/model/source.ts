import type { Dependency } from "../../bundle/dependency.js";
import type { Manifest } from "../../bundle/manifest.js";

/**
 * All that the resolver may ask of the outside world. `Context` is the caller's own: each listing carries the one in
 * which its bundles look up their dependencies. Contexts are told apart by identity.
 */
export interface CandidateSource<Context = undefined> {
  /**
   * The versions of a name, or undefined if there are none. Asked once for each name and context, often ahead of need
   * and many at a time. It must reject on an outage, which may never look like absence. Where two contexts lead to
   * the same versions, return the same object: its candidates are then the same bundles.
   */
  list(name: string, context: Context): Promise<Listing<Context> | undefined> | Listing<Context> | undefined;
  /** Adds a sentence to the explanation of a failure in which this dependency has a part. */
  remark?(dependency: Dependency, context: Context): Promise<string | undefined>;
}

/** The versions of one name. It must not change during a resolution. */
export interface Listing<Context = undefined> {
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
  /** Called only for a version that the search looks into. A `RookeryError` passes it over, with that reason. */
  candidate(version: string): Candidate;
}

export interface Candidate {
  readonly manifest: Manifest;
  /** The tarball's hash, as `sha512-…`. */
  readonly integrity?: string | undefined;
  /** @internal The tarball's path below its registry's address, where that is not the usual one. */
  readonly tarball?: string | undefined;
}
