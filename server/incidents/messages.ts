// What passes between the main thread and the one that finds the affected bundles.

/** The versions of one name. */
export interface KnownName {
  readonly name: string;
  readonly versions: readonly KnownVersion[];
  readonly tags: Readonly<Record<string, string>>;
}

export interface KnownVersion {
  readonly version: string;
  /** JSON. */
  readonly manifest: string;
  readonly isDeprecated: boolean;
  /** False for one that a lock may hold, but that is no longer chosen. Blocks do not count. */
  readonly isOffered: boolean;
}

export interface ReachHost {
  /** The next of the bundles that were published here, and then none. A name's versions may come in several parts. */
  nextLocal(): Promise<KnownName[]>;
  /** Undefined if the name is absent, or if its upstream could not tell, which the main thread notes. */
  upstream(name: string): Promise<KnownName | undefined>;
}

export interface ReachInput {
  readonly spec: string;
  /** How long the resolver may take in all. */
  readonly resolverMs: number;
}

export interface Reached {
  readonly name: string;
  readonly version: string;
  /** Whether a fresh resolution holds the spec, if blocks are ignored. Otherwise only its ranges allow it. */
  readonly resolves: boolean;
  /** Whether `resolves` is from the ranges alone, although they may mislead. */
  readonly isEstimate: boolean;
  /** From the bundle to the spec. The last has a range in place of a version if no such version is known. */
  readonly path: readonly string[];
}
