import { type ArchiveSummary, readArchive } from "../../bundle/archive/read.js";
import { RookeryError } from "../../bundle/errors.js";
import { Integrity } from "../../bundle/integrity.js";
import type { Limits } from "../../bundle/limits.js";
import { checkPublishable } from "../../bundle/publishable.js";
import type { BlobStore } from "../blobs/blob-store.js";
import type { Catalog, Publication, PublishOutcome } from "../catalog/catalog.js";
import type { Claim } from "./claim.js";
import { listedManifest } from "./listed-manifest.js";

export interface Upload {
  readonly user: string;
  readonly tarball: AsyncIterable<Uint8Array>;
  /** Asked once the tarball has been read, since in npm's request it may come after. */
  claim(): Claim;
}

export interface Receipt {
  readonly id: string;
  readonly integrity: string;
  readonly outcome: PublishOutcome;
}

/** Takes a tarball from a request to the catalog. */
export class Publisher {
  constructor(
    private readonly catalog: Catalog,
    private readonly blobs: BlobStore,
    private readonly limits: Limits,
  ) {}

  /** Resolves once the version is durable. */
  async publish(upload: Upload): Promise<Receipt> {
    const staged = await this.blobs.stage(upload.tarball);
    try {
      const claim = upload.claim();
      const id = `${claim.name}@${claim.version}`;
      const archive = await readArchive(staged.read(), { origin: `The tarball of ${id}`, limits: this.limits });
      checkClaim(id, claim, archive);
      checkPublishable(archive.manifest);
      const publication = publicationOf(archive, claim.tags, upload.user);
      await this.catalog.checkConflict(publication);

      // The blob goes first. A crash between the two leaves a blob that no row names, and never the reverse.
      await staged.commit(archive.integrity);
      return { id, integrity: archive.integrity, outcome: await this.catalog.publish(publication) };
    } finally {
      await staged.release();
    }
  }
}

/** Clients install a tarball without comparing it to its metadata, so the two must be made to agree here. */
function checkClaim(id: string, claim: Claim, { manifest, integrity, shasum }: ArchiveSummary): void {
  if (manifest.name !== claim.name || manifest.version !== claim.version) {
    throw new RookeryError(
      "INVALID_BUNDLE",
      `The request publishes ${id}, but its tarball is ${manifest.id.toString()}`,
    );
  }
  const origin = `The tarball of ${id}`;
  const [sha512, sha1] = [Integrity.parse(integrity, origin), new Integrity("sha1", shasum)];
  if (claim.shasum !== undefined) new Integrity("sha1", claim.shasum).check(sha1, origin);
  if (claim.integrity !== undefined) {
    const claimed = Integrity.parse(claim.integrity, origin);
    claimed.check(claimed.algorithm === "sha1" ? sha1 : sha512, origin);
  }
}

function publicationOf(archive: ArchiveSummary, tags: readonly string[], publisher: string): Publication {
  const { manifest, integrity, shasum, packedBytes, unpackedBytes, files, readme } = archive;
  return {
    name: manifest.name,
    version: manifest.version,
    manifest: JSON.stringify(listedManifest(archive)),
    files: files.length,
    integrity,
    shasum,
    packedBytes,
    unpackedBytes,
    readme,
    tags,
    publisher,
  };
}
