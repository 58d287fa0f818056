import { checkProvenance } from "../../bundle/archive/provenance.js";
import { type ArchiveSummary, readArchive } from "../../bundle/archive/read.js";
import { RookeryError } from "../../bundle/errors.js";
import type { BundleIdentifier } from "../../bundle/identifier.js";
import { Integrity } from "../../bundle/integrity.js";
import { checkPublishable } from "../../bundle/publishable.js";
import type { Caller } from "../accounts/caller.js";
import { isServerPath } from "../accounts/names.js";
import { checkLetterCase, stateOf, takenSpellingOf } from "../catalog/conflicts.js";
import type { BundleDraft, PublishOutcome } from "../catalog/draft.js";
import type { BundleRights, Publication } from "../catalog/records.js";
import type { Submission } from "../rules/submission.js";
import type { RulesVerdict } from "../rules/verdict.js";
import type { Services } from "../services.js";
import { askedAccess } from "./asked-access.js";
import type { AccessLevel, PublishClaim } from "./claim.js";
import { asClaimed, checkNotWithdrawn, historyOf, isVouchedFor } from "./copied.js";
import { keepBlob } from "./keep-blob.js";
import { listedManifest } from "./listed-manifest.js";
import { provenanceNotice } from "./provenance.js";
import { Writer } from "./writer.js";

export interface Upload {
  readonly tarball: AsyncIterable<Uint8Array>;
  /** Called after the tarball has been read, since in npm's request the metadata may follow it. */
  claim(): PublishClaim;
  /** What the client says that it has yet to publish in the same run. */
  readonly companions?: readonly BundleIdentifier[];
  /** Makes every check, and stores nothing. */
  readonly isDryRun?: boolean;
}

export interface PublishResult {
  readonly id: string;
  readonly integrity: string;
  readonly outcome: PublishOutcome;
  /** What the publisher should know. */
  readonly notice: string | undefined;
  /** Of the rules that only warn. */
  readonly warnings: readonly string[];
}

/** Takes one caller's tarball from a request to the catalog. */
export class Publisher {
  private constructor(
    private readonly services: Services,
    private readonly caller: Caller,
    /** Then the checks of a new name were not made. */
    private readonly wasTaken: boolean,
  ) {}

  /** Makes every check that does not need the request's body. */
  static async open(services: Services, caller: Caller, name: string): Promise<Publisher> {
    const writer = await Writer.of(services.accounts, caller, name);
    const rights = await services.catalog.rightsTo(name);
    const { mayShadow } = writer;
    if (!mayShadow && !(rights && writer.knowsOf(rights))) await failAsForNewName(services, writer);
    writer.check(rights, "write");
    if (!rights) await checkNewName(services, name, mayShadow);
    return new Publisher(services, caller, rights !== undefined);
  }

  /** Resolves once the version is durable. */
  async publish(upload: Upload): Promise<PublishResult> {
    const { blobs, catalog, database, limits } = this.services;
    const staged = await blobs.stage(upload.tarball);
    try {
      const claim = upload.claim();
      const id = `${claim.name}@${claim.version}`;
      const read = await readArchive(staged.read(), { origin: `The tarball of ${id}`, limits });
      const isVouched = isVouchedFor(claim, this.caller);
      const archive = isVouched ? asClaimed(read, claim) : read;
      checkClaim(id, claim, archive);
      if (!isVouched) checkPublishable(archive.manifest);
      // An upload can take minutes, in which the scope may have been reserved.
      const writer = await Writer.of(this.services.accounts, this.caller, claim.name);
      const publication = {
        ...publicationOf(archive, writer.user),
        ...historyOf(claim, this.caller),
        trustedPublisher: this.caller.job,
        provenance: claim.provenance === undefined ? undefined : checkProvenance(claim.provenance, archive),
      };
      // After `publicationOf`, which refuses a manifest that is nested too deep to quote.
      const asked = claim.copied ? claim.access : askedAccess(claim, archive.manifest);
      // Throws for a version that is taken, before the tarball is stored in vain.
      const state = await stateOf(database, claim.name, publication);
      checkNotWithdrawn(claim, state);
      const { companions = [], isDryRun } = upload;
      const submission = { caller: this.caller, archive, publication, tags: claim.tags, companions, state };
      const { warnings, confirm } = await verdictOn(this.services, { ...submission, read: () => staged.read() });
      const receipt = { id, integrity: archive.integrity, warnings };
      const blocked = await blockNotice(this.services, claim);
      if (isDryRun) {
        checkMaySetAccess(writer, await catalog.rightsTo(claim.name), asked);
        return { ...receipt, outcome: state === "published" ? "repeated" : "created", notice: blocked };
      }

      const result = await keepBlob(this.services, staged, archive.integrity, (confirmBlob) =>
        catalog.write(claim.name, async (draft) => {
          await confirmBlob(draft.transaction);
          writer.check(draft.before, "write");
          const owner = await writer.answerableUser(draft);
          if (!draft.before && this.wasTaken)
            throw new RookeryError("CONFLICT", `The name ${claim.name} has just been released`);
          await confirm(draft);
          if (!draft.before) await draft.create(owner);
          const notice = await settleAccess(writer, draft, asked, claim.access);
          await writer.record(draft, "publish", id, { integrity: archive.integrity, tags: claim.tags });
          if (warnings.length > 0) await writer.record(draft, "rule.warn", id, { warnings });
          const outcome = await draft.publish(publication, claim.tags);
          const notices = [blocked, notice, outcome === "repeated" && (await provenanceNotice(draft, publication))];
          return { outcome, notice: notices.filter(Boolean).join(" ") || undefined };
        }),
      );
      return { ...receipt, ...result };
    } finally {
      await staged.release();
    }
  }
}

/** A blocked version is taken all the same, since a fix may have to be there before its name's block is lifted. */
async function blockNotice(
  { blocks, changes }: Services,
  { name, version }: PublishClaim,
): Promise<string | undefined> {
  await changes.ensureFresh();
  const refusal = blocks.among(name, [version])?.reasons.get(version);
  return refusal && `${name}@${version} ${refusal}. Nobody can install it until an administrator removes the block.`;
}

async function verdictOn(services: Services, submission: Submission): Promise<RulesVerdict> {
  const rules = await services.rules.inForce(submission.archive.manifest.name);
  if (rules.length === 0) return { warnings: [], confirm: () => Promise.resolve() };
  return (await import("../rules/verdict.js")).judge(services, submission, rules);
}

/** Nobody can take a new name while the upstream is down, so a refusal then must not give a hidden bundle away. */
async function failAsForNewName({ catalog, database, upstreams }: Services, writer: Writer): Promise<void> {
  const upstream = upstreams.of(writer.name);
  if (!upstream) return;
  const taken = await takenSpellingOf(database, writer.name);
  const rights = taken === undefined ? undefined : await catalog.rightsTo(taken);
  if (rights && !writer.knowsOf(rights)) await upstream.feignAbsence(writer.name);
}

async function checkNewName({ database, upstreams }: Services, name: string, mayShadow: boolean): Promise<void> {
  checkNotServerPath(name);
  await checkLetterCase(database, name);
  if (!mayShadow && (await upstreams.of(name)?.has(name))) {
    throw new RookeryError(
      "FORBIDDEN",
      `The upstream registry has ${name}, so only an administrator may take the name`,
      {
        hint: "Publishing it here would hide the upstream's from every user. Choose another name, or use a scope.",
      },
    );
  }
}

export function checkNotServerPath(name: string): void {
  if (isServerPath(name)) {
    throw new RookeryError("INVALID_IDENTIFIER", `${name} cannot be a bundle's name: it is a path of the server`);
  }
}

/** `sent` may be only the client's default. Resolves to a notice, if the outcome may surprise the publisher. */
async function settleAccess(
  writer: Writer,
  draft: BundleDraft,
  asked: AccessLevel | undefined,
  sent: AccessLevel | undefined,
): Promise<string | undefined> {
  const { before, name } = draft;
  if (!before) {
    if ((asked ?? sent) === "restricted") await writer.restrict(draft);
    return undefined;
  }
  const current = before.restricted ? "restricted" : "public";
  if ((asked ?? sent ?? current) === current) return undefined;
  if (asked === undefined) {
    return `${name} stays ${current}, since this client sends another access by default. To change it, set publishConfig.access, or run npm access set.`;
  }
  checkMaySetAccess(writer, before, asked);
  await writer.setAccess(draft, asked);
  return `${name} was ${current}, and is ${asked} from now on, in all its versions.`;
}

function checkMaySetAccess(writer: Writer, bundle: BundleRights | undefined, asked: AccessLevel | undefined): void {
  const current = bundle?.restricted ? "restricted" : "public";
  if (!bundle || asked === undefined || asked === current || writer.may(bundle, "manage")) return;
  throw new RookeryError(
    "FORBIDDEN",
    `${writer.user} may publish ${bundle.name}, but not make it ${asked}, so nothing was published`,
    { hint: `Publish it with --access ${current}, or have somebody who manages it run \`npm access set\`.` },
  );
}

/** Clients install a tarball without comparing it to its metadata, so the two must be made to agree here. */
export function checkClaim(id: string, claim: PublishClaim, { manifest, integrity, shasum }: ArchiveSummary): void {
  if (manifest.name !== claim.name || manifest.version !== claim.version) {
    throw new RookeryError("INVALID_BUNDLE", `The metadata says ${id}, but its tarball is ${manifest.id.toString()}`);
  }
  const origin = `The tarball of ${id}`;
  const [sha512, sha1] = [Integrity.parse(integrity, origin), new Integrity("sha1", shasum)];
  if (claim.shasum !== undefined) new Integrity("sha1", claim.shasum).check(sha1, origin);
  if (claim.integrity !== undefined) {
    const claimed = Integrity.parse(claim.integrity, origin);
    claimed.check(claimed.algorithm === "sha1" ? sha1 : sha512, origin);
  }
}

export function publicationOf(archive: ArchiveSummary, publisher: string): Publication {
  const { manifest, integrity, shasum, packedBytes, unpackedBytes, files, readme } = archive;
  const { deprecated } = manifest.json;
  return {
    version: manifest.version,
    manifest: JSON.stringify(listedManifest(archive)),
    deprecated: typeof deprecated === "string" ? deprecated : undefined,
    files: files.length,
    integrity,
    shasum,
    packedBytes,
    unpackedBytes,
    readme,
    publisher,
  };
}
