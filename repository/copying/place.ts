// What a copy needs of its two ends. A server and a folder can each be either.
import type { JsonObject } from "../../bundle/json.js";

/**
 * Who reads a name, from the widest to the narrowest. `users` are all who can log in to a private server. `unknown` is
 * behind a login too, at a registry that does not say for whom.
 */
export const AUDIENCES = ["public", "users", "unknown", "restricted"] as const;
export type Audience = (typeof AUDIENCES)[number];

/** One version as a place has it, without its tarball. */
export interface HeldVersion {
  readonly name: string;
  readonly version: string;
  /** All that is known of its tarball, each as `ALGORITHM-BASE64`. There is at least one. */
  readonly hashes: readonly string[];
  readonly publishedAt: string | undefined;
  readonly deprecated: string | undefined;
  /** The ranges of each name that it depends on, several through aliases. They only decide the order of a copy. */
  readonly dependencies: ReadonlyMap<string, readonly string[]>;
  /** The names that it asks for with `[this]`, each with whether it is required. */
  readonly family: ReadonlyMap<string, boolean>;
  readonly hasProvenance: boolean;
  /** Where a registry keeps the tarball. */
  readonly address?: URL | undefined;
}

/** A name as a place has it. It may be large, so nothing keeps it. */
export interface HeldName {
  readonly versions: readonly string[];
  readonly tags: ReadonlyMap<string, string>;
  /** Set where a Rookery server only passes the name on. */
  readonly isUpstreams?: boolean;
  /** The versions that a Rookery server has and does not offer, each with the end of a sentence that says why. */
  withheld?(): Promise<ReadonlyMap<string, string>>;
  describe(version: string): Promise<HeldVersion> | HeldVersion;
  audience(): Promise<Audience> | Audience;
}

interface CopyPlace {
  /** A URL or an absolute path. */
  readonly label: string;
  /** Undefined for a name with no version. */
  read(name: string): Promise<HeldName | undefined> | HeldName | undefined;
  close(): Promise<void> | void;
}

export interface CopySource extends CopyPlace {
  /** The names in a scope such as `@acme`, or else all. */
  names(scope: string | undefined): Promise<string[]> | string[];
  open(held: HeldVersion): Promise<AsyncIterable<Uint8Array>> | AsyncIterable<Uint8Array>;
  /** As npm's route of attestations gives it. Undefined if the source no longer has it. */
  provenance(held: HeldVersion): Promise<JsonObject | undefined> | JsonObject | undefined;
}

/** A tarball in a temporary file, checked against every hash that is known of it. */
export interface SpooledTarball {
  readonly path: string;
  readonly bytes: number;
  /** `sha512-…` */
  readonly integrity: string;
  /** Its SHA-1, in hex. */
  readonly shasum: string;
}

/** A version on its way, with all that must hold from the moment at which it can be read. */
export interface Arrival {
  readonly held: HeldVersion;
  readonly tarball: SpooledTarball;
  readonly provenance: JsonObject | undefined;
  readonly audience: Audience;
  readonly tags: readonly string[];
  /** The identifiers of the others in its cycle. */
  readonly companions: readonly string[];
}

export interface CopyTarget extends CopyPlace {
  /** Whether each name there must have the tag `latest`. */
  readonly needsLatest: boolean;
  /** The folder for the tarballs on their way. */
  readonly spool: string;
  /** Fails if it is no place to copy to. Writes nothing. */
  check(): Promise<void> | void;
  /** Makes it ready to be written to, for as long as `work` takes. */
  whileWriting(work: () => Promise<void>, signal: AbortSignal | undefined): Promise<void>;
  /** The audience that it can keep for this one, which is never wider. */
  audienceFor(audience: Audience): Audience;
  /** Whole or not at all. False if it had these bytes, although it did not list them, as when they are blocked. */
  add(arrival: Arrival): Promise<boolean> | boolean;
  setTag(name: string, tag: string, version: string): Promise<void> | void;
  deprecate(name: string, version: string, message: string): Promise<void> | void;
  narrow(name: string, audience: Audience): Promise<void> | void;
}

export function idOf({ name, version }: Pick<HeldVersion, "name" | "version">): string {
  return `${name}@${version}`;
}

export function isWider(audience: Audience, than: Audience): boolean {
  return AUDIENCES.indexOf(audience) < AUDIENCES.indexOf(than);
}
