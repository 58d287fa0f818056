import { readArchive } from "../../../bundle/archive/read.js";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import type { JsonObject } from "../../../bundle/json.js";
import type { Limits } from "../../../bundle/limits.js";
import type { Accounts } from "../../accounts/accounts.js";
import { AuditLog } from "../../accounts/audit-log.js";
import { exists } from "../../accounts/names.js";
import type { Catalog } from "../../catalog/catalog.js";
import { checkLetterCase, stateOf, type VersionState } from "../../catalog/conflicts.js";
import type { BundleDraft } from "../../catalog/draft.js";
import { versionRow } from "../../catalog/reading.js";
import type { Publication } from "../../catalog/records.js";
import { FIRST_ADMINISTRATOR } from "../../catalog/schema.js";
import { type ConfirmBlob, keepBlob } from "../../publish/keep-blob.js";
import { checkClaim, checkNotServerPath, publicationOf } from "../../publish/publisher.js";
import type { ServerState } from "../../state.js";
import { type LabelPlan, planLabels } from "./labels.js";
import { IMPORTER, remember, wasImported } from "./ledger.js";
import type { SourcePackage, SourceVersion } from "./metadata.js";
import { attempt, type ImportReport } from "./report.js";
import type { PackageFolder, StorageFolder } from "./storage-folder.js";

export interface ImportRun extends Pick<ServerState, "database" | "blobs"> {
  readonly accounts: Accounts;
  readonly catalog: Catalog;
  readonly limits: Limits;
  readonly storage: StorageFolder;
  readonly report: ImportReport;
}

/** Imports one package: each version in a short transaction of its own, and then the tags and deprecations. */
export class PackageImport {
  readonly #name: string;
  /** The source's versions that Rookery serves, or in a dry run would serve. */
  readonly #taken = new Set<string>();

  constructor(
    private readonly run: ImportRun,
    private readonly folder: PackageFolder,
    private readonly source: SourcePackage,
  ) {
    this.#name = BundleIdentifier.of(folder.name).packageName;
  }

  async import(): Promise<void> {
    const { catalog, database, report } = this.run;
    checkNotServerPath(this.#name);
    await checkLetterCase(database, this.#name);
    const isNew = (await catalog.rightsTo(this.#name)) === undefined;
    for (const entry of this.source.versions) {
      await attempt(report, `${this.#name}@${entry.version}`, () => this.#importVersion(entry));
    }
    if (this.#taken.size === 0) return;
    if (isNew) report.imported.bundles++;
    const { changes, leftOut } = await this.#importLabels();
    report.imported.tags += changes.tags.size;
    report.imported.deprecations += changes.deprecations.size;
    for (const omission of leftOut) report.leftOut.push(omission);
  }

  async #importVersion(entry: SourceVersion): Promise<void> {
    const { report } = this.run;
    // Refuses what is no version before it goes into a query.
    BundleIdentifier.of(this.#name, entry.version);
    const state = (await this.#stateByRecordedHash(entry)) ?? (await this.#takeTarball(entry));
    (state === "new" ? report.imported : report.alreadyHere).versions++;
    if (state !== "unpublished") this.#taken.add(entry.version);
  }

  /** The state of a version that is already here with the same hash, so that a later run need not read its tarball. */
  async #stateByRecordedHash({ version, integrity, shasum }: SourceVersion): Promise<VersionState | undefined> {
    const row = await versionRow(this.run.database, this.#name, version)
      .select(["integrity", "shasum", "unpublished_at"])
      .executeTakeFirst();
    if (!row || (integrity === undefined ? row.shasum !== shasum : row.integrity !== integrity)) return undefined;
    return row.unpublished_at === null ? "published" : "unpublished";
  }

  /** Resolves to what the catalog knew of the version before. */
  async #takeTarball(entry: SourceVersion): Promise<VersionState> {
    const { blobs, database, limits, report, storage } = this.run;
    const tarball = storage.read(`${this.folder.path}/${entry.file}`, limits.packedBytes);
    if (report.dryRun) return stateOf(database, this.#name, await this.#examine(entry, tarball));
    const staged = await blobs.stage(tarball);
    try {
      const publication = await this.#examine(entry, staged.read());
      const state = await stateOf(database, this.#name, publication);
      if (state !== "new") return state;
      return await keepBlob(this.run, staged, publication.integrity, (confirm) => this.#add(publication, confirm));
    } finally {
      await staged.release();
    }
  }

  /** Checks a tarball as a publish does, except for `checkPublishable`, which would refuse packages that are in use. */
  async #examine(entry: SourceVersion, tarball: AsyncIterable<Uint8Array>): Promise<Publication> {
    const { source } = this;
    const id = `${this.#name}@${entry.version}`;
    const archive = await readArchive(tarball, { origin: `The tarball of ${id}`, limits: this.run.limits });
    checkClaim(id, { ...entry, name: this.#name, tags: [] }, archive);
    return {
      ...publicationOf(archive, await this.#publisherOf(entry)),
      publishedAt: entry.publishedAt ?? source.createdAt,
      readme: archive.readme ?? (entry.version === source.tags.get("latest") ? source.readme : undefined),
      // Deprecations are imported later, with the tags, from Verdaccio's metadata.
      deprecated: undefined,
    };
  }

  /** Empty if the publisher is unknown, or if a different user has that name on this server. */
  async #publisherOf({ publisher }: SourceVersion): Promise<string> {
    const { database } = this.run;
    if (publisher === undefined) return "";
    if (await wasImported(database, "user", publisher)) return publisher;
    return (await exists(database, "user", publisher)) ? "" : publisher;
  }

  async #add(publication: Publication, confirm: ConfirmBlob): Promise<VersionState> {
    const isReserved = (await this.run.accounts.groupOfName(this.#name)) !== undefined;
    return this.#write(async (draft) => {
      await confirm(draft.transaction);
      // A server may have published it meanwhile, and even unpublished it.
      const state = await stateOf(draft.transaction, this.#name, publication);
      if (state !== "new") return state;
      if (!draft.before) await this.#create(draft, isReserved ? null : this.run.report.group);
      await draft.publish(publication, []);
      await record(draft, `${this.#name}@${publication.version}`, { integrity: publication.integrity });
      return state;
    });
  }

  /** Only imported users become owners. An existing account with the same name as a Verdaccio user does not. */
  async #create(draft: BundleDraft, publishers: string | null): Promise<void> {
    const { transaction } = draft;
    const owners: string[] = [];
    for (const user of this.source.owners) {
      if ((await wasImported(transaction, "user", user)) && (await exists(transaction, "user", user)))
        owners.push(user);
    }
    await draft.create(FIRST_ADMINISTRATOR, this.source.createdAt);
    if (owners.length > 0) await draft.setOwners(owners);
    if (publishers !== null) await draft.setGrant(publishers, "read-write");
  }

  #importLabels(): Promise<LabelPlan> {
    const { database, report } = this.run;
    if (report.dryRun) return planLabels(database, this.#name, this.source, this.#taken);
    return this.#write(async (draft) => {
      // A server may have unpublished some meanwhile.
      const taken = new Set((await draft.deprecationsOf([...this.#taken])).keys());
      const plan = await planLabels(draft.transaction, this.#name, this.source, taken);
      const { tags, deprecations } = plan.changes;
      for (const [tag, version] of tags) await (version ? draft.setTag(tag, version) : draft.removeTag(tag));
      for (const [version, message] of deprecations) await draft.deprecate(version, message);
      await remember(draft.transaction, "bundle", this.#name, plan.seen);
      if (tags.size + deprecations.size > 0) {
        await record(draft, this.#name, { tags: Object.fromEntries(tags), deprecations: deprecations.size });
      }
      return plan;
    });
  }

  #write<Result>(edit: (draft: BundleDraft) => Promise<Result>): Promise<Result> {
    return this.run.catalog.write(this.#name, (draft) => {
      if (this.source.modifiedAt !== undefined) draft.backdate(this.source.modifiedAt);
      return edit(draft);
    });
  }
}

function record({ transaction }: BundleDraft, subject: string, detail: JsonObject): Promise<void> {
  return new AuditLog(transaction).record({ user: IMPORTER, action: "import", subject, detail });
}
