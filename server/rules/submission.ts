import { z } from "zod";
import type { ArchiveSummary } from "../../bundle/archive/read.js";
import { BundleIdentifier, splitAtVersion } from "../../bundle/identifier.js";
import type { Caller } from "../accounts/caller.js";
import type { VersionState } from "../catalog/conflicts.js";
import type { Publication } from "../catalog/records.js";
import { parseRequest } from "../parse-request.js";

const Query = z.object({ with: z.string().optional() });

/** A version that is about to be published, as the rules see it. */
export interface Submission {
  readonly caller: Caller;
  readonly archive: ArchiveSummary;
  readonly publication: Publication;
  readonly state: VersionState;
  readonly tags: readonly string[];
  /** What the client says that it publishes in the same run. */
  readonly companions: readonly BundleIdentifier[];
  /** Reads the tarball again. */
  readonly read: () => AsyncIterable<Uint8Array>;
}

/** Reads `?with=NAME@VERSION,…`. */
export function readCompanions(query: unknown): BundleIdentifier[] {
  const written = parseRequest(Query, query).with?.split(",") ?? [];
  return written.map(splitAtVersion).map(([name, version = ""]) => BundleIdentifier.of(name, version));
}
