// A version that `rookery copy` brings from another server. It is a publish, and subject to the same rights and rules.
import { z } from "zod";
import type { ArchiveSummary } from "../../bundle/archive/read.js";
import { quote, RookeryError } from "../../bundle/errors.js";
import { Manifest } from "../../bundle/manifest.js";
import { isVersion } from "../../bundle/versions/version.js";
import type { Caller } from "../accounts/caller.js";
import type { VersionState } from "../catalog/conflicts.js";
import type { Publication } from "../catalog/records.js";
import { invalidRequest, parseJsonRequest, parseRequest } from "../parse-request.js";
import { checkTag, type PublishClaim } from "./claim.js";
import { HeadedBody } from "./headed-body.js";

const MAX_HEAD_BYTES = 2 * 1024 * 1024;
const MAX_TAGS = 1000;
const MAX_DEPRECATION_LENGTH = 65_536;

const Query = z.object({ head: z.coerce.number().int().min(1).max(MAX_HEAD_BYTES) });
const Head = z.object({
  integrity: z.string(),
  restricted: z.boolean(),
  tags: z.array(z.string()).max(MAX_TAGS).default([]),
  publishedAt: z.iso.datetime({ precision: 3 }).optional(),
  deprecated: z.string().max(MAX_DEPRECATION_LENGTH).optional(),
  provenance: z.string().optional(),
});

/** The body of a copy: JSON of the length that the query gives, and then the tarball. */
export class CopyBody extends HeadedBody {
  constructor(
    private readonly name: string,
    private readonly version: string,
    query: unknown,
  ) {
    super(parseRequest(Query, query).head);
    if (!isVersion(version)) throw invalidRequest(`${quote(version)} is not a version`);
  }

  /** Known once the tarball has been read. A copy can restrict a bundle, but never opens one. */
  claim(): PublishClaim {
    const { name, version } = this;
    const { integrity, restricted, tags, publishedAt, deprecated, provenance } = parseJsonRequest(Head, this.head);
    const access = restricted ? "restricted" : undefined;
    return {
      name,
      version,
      integrity,
      tags: tags.map(checkTag),
      access,
      provenance,
      copied: { publishedAt, deprecated },
    };
  }
}

/**
 * An administrator vouches for a copy. It then need not be fit to publish, as many packages in use are not, and it keeps
 * its time, with which anybody else could pass a minimum age.
 */
export function isVouchedFor({ copied }: PublishClaim, caller: Caller): boolean {
  return copied !== undefined && caller.isAdmin;
}

/** Some old tarballs on npm have another name or version inside than the one that they are installed by. */
export function asClaimed(archive: ArchiveSummary, { name, version }: PublishClaim): ArchiveSummary {
  const { json, origin } = archive.manifest;
  return { ...archive, manifest: Manifest.from({ ...json, name, version }, { origin }) };
}

export function historyOf(claim: PublishClaim, caller: Caller): Partial<Publication> {
  if (!claim.copied) return {};
  const { publishedAt, deprecated } = claim.copied;
  return { deprecated, publishedAt: isVouchedFor(claim, caller) ? publishedAt : undefined };
}

/** A publish may bring a version back. A copy, which runs again and again, must not undo an unpublish. */
export function checkNotWithdrawn({ name, version, copied }: PublishClaim, state: VersionState): void {
  if (copied && state === "unpublished")
    throw new RookeryError("CONFLICT", `${name}@${version} was unpublished here, and only a publish brings it back`);
}
