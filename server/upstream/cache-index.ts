// Puts what is cached of the upstreams into the indexes of search and dependents. It works behind the requests that
// fill the cache, so that an install does not wait for it.
import { setImmediate } from "node:timers/promises";
import { messageOf } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { waitAtMost } from "../../concurrency/wait-at-most.js";
import type { Accounts } from "../accounts/accounts.js";
import type { Caller } from "../accounts/caller.js";
import type { Catalog } from "../catalog/catalog.js";
import { replaceDependencies } from "../catalog/dependents.js";
import type { BundleRecord, VersionRecord } from "../catalog/records.js";
import type { Database, Tables } from "../catalog/schema.js";
import { entryOf, replaceEntry } from "../catalog/search/indexing.js";
import type { SearchEntry } from "../catalog/search/terms.js";
import type { IndexView, OfferedLatest } from "../catalog/search/view.js";
import type { Blocks } from "../incidents/blocks.js";
import type { UpstreamContext } from "./context.js";
import type { UpstreamListing } from "./listing.js";
import { repairTags } from "./policy.js";
import type { Upstreams } from "./upstreams.js";

interface IndexSources extends Pick<UpstreamContext, "database" | "changes" | "log"> {
  readonly accounts: Accounts;
  readonly blocks: Blocks;
  readonly catalog: Catalog;
  readonly upstreams: Upstreams;
}

interface IndexRows {
  readonly source: Tables["indexed_listings"];
  readonly entry: SearchEntry;
  readonly latest: VersionRecord;
}

/** How long the cache must be left alone before the work starts unasked. */
const QUIET_MS = 3000;
/** After this, a search is answered from what has been indexed so far. */
const MAX_WAIT_MS = 3000;
/** Few enough that other writers hardly notice the transaction. */
const NAMES_PER_WRITE = 10;

export class CacheIndex {
  /** The names whose entries may be out of date. */
  readonly #pending = new Set<string>();
  #needsSurvey = false;
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;
  #isClosed = false;

  constructor(private readonly sources: IndexSources) {
    if (sources.upstreams.all.length === 0) return;
    // The feed's first report has no name, so a cache that was never indexed is found at the start.
    sources.changes.follow("upstream", (name) => this.#note(name));
    // A name that was published here may have been given back.
    sources.changes.follow("bundle", (name) => this.#note(name));
  }

  /** Brings the index up to date, and says what the caller is shown of it. */
  async viewFor(caller: Caller): Promise<IndexView> {
    const { accounts, blocks, catalog, changes, upstreams } = this.sources;
    const latestOf = (bundle: BundleRecord | undefined): OfferedLatest | undefined => {
      const offered = bundle && blocks.view(bundle);
      const latest = offered?.versions.get(offered.tags.get("latest") ?? "");
      return offered && latest && { ...latest, restricted: offered.restricted, deprecated: Boolean(latest.deprecated) };
    };
    const afterBlocks: IndexView["afterBlocks"] = (name) =>
      blocks.concerns(name) ? catalog.read(name).then(latestOf) : undefined;
    if (!upstreams.all.some((upstream) => upstream.admits(caller))) return { afterBlocks };
    await changes.catchUp();
    await waitAtMost(MAX_WAIT_MS, this.#work());
    return {
      afterBlocks,
      async offerOf(listing) {
        const { name, registry, version } = listing;
        const upstream = upstreams.openTo(caller, name);
        if (upstream?.settings.url !== registry || (await accounts.groupOfName(name)) !== undefined) return undefined;
        // Most entries tell enough, and their listings need not be read.
        if (!blocks.among(name, [version]) && (await upstream.offersAsIndexed(listing, caller))) return listing;
        return latestOf(await upstream.storedBundle(name, caller));
      },
    };
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    await this.#running;
  }

  #note(name: string | undefined): void {
    if (this.#isClosed) return;
    if (name === undefined) this.#needsSurvey = true;
    else this.#pending.add(name);
    this.#timer = this.#timer?.refresh() ?? setTimeout(() => void this.#work(), QUIET_MS).unref();
  }

  /** Never rejects. */
  #work(): Promise<void> {
    return (this.#running ??= this.#indexPending()
      .catch((cause: unknown) => {
        this.#needsSurvey = true;
        this.sources.log.warn({ cause: messageOf(cause) }, "The upstream's cache could not be indexed");
      })
      .finally(() => (this.#running = undefined)));
  }

  async #indexPending(): Promise<void> {
    while (!this.#isClosed && (this.#needsSurvey || this.#pending.size > 0)) {
      if (this.#needsSurvey) await this.#survey();
      const batch = new Map<string, IndexRows | undefined>();
      for (const name of this.#pending) {
        this.#pending.delete(name);
        // SQLite answers without a turn of the event loop.
        await setImmediate();
        const rows = await this.#rowsFor(name);
        if (rows !== "unchanged") batch.set(name, rows);
        if (batch.size === NAMES_PER_WRITE || this.#isStopping()) break;
      }
      if (batch.size === 0) continue;
      await this.sources.database.transaction().execute(async (transaction) => {
        for (const [name, rows] of batch) await writeRows(transaction, name, rows);
      });
    }
  }

  /** A method, since the type checker takes a field for unchanged across a wait. */
  #isStopping(): boolean {
    return this.#isClosed;
  }

  /** Finds every name whose entry is missing, behind its listing, or made from another registry's. */
  async #survey(): Promise<void> {
    const { database, upstreams } = this.sources;
    this.#needsSurvey = false;
    const stored = await database.selectFrom("upstream_bundles").select(["name", "registry", "checked_at"]).execute();
    const stamps = await indexedStamps(database);
    for (const row of stored) {
      if (!isPackageName(row.name) || upstreams.of(row.name)?.settings.url !== row.registry) continue;
      if (stamps.get(row.name) !== stampOf(row)) this.#pending.add(row.name);
      stamps.delete(row.name);
    }
    for (const name of stamps.keys()) this.#pending.add(name);
  }

  /** Undefined if the name is to have no entry. */
  async #rowsFor(name: string): Promise<IndexRows | undefined | "unchanged"> {
    const { database, upstreams } = this.sources;
    if (await isLocal(database, name)) return "unchanged";
    const row = database
      .selectFrom("upstream_bundles")
      .select(["registry", "checked_at"])
      .where("registry", "=", upstreams.of(name)?.settings.url ?? "")
      .where("name", "=", name);
    const indexed = (await indexedStamps(database, name)).get(name);
    if (indexed === stampOf(await row.executeTakeFirst())) return "unchanged";
    const stored = await row.select("listing").executeTakeFirst();
    return stored && rowsOf({ name, ...stored });
  }
}

/** Of one name, or of all. */
async function indexedStamps(database: Database, name?: string): Promise<Map<string, string | undefined>> {
  const all = database
    .selectFrom("indexed_listings as indexed")
    .innerJoin("search_entries as entry", "entry.name", "indexed.name")
    .select(["indexed.name", "registry", "checked_at"])
    .where("entry.access", "=", "cached");
  const rows = await (name === undefined ? all : all.where("indexed.name", "=", name)).execute();
  return new Map(rows.map((row) => [row.name, stampOf(row)]));
}

function stampOf(row: Pick<Tables["upstream_bundles"], "registry" | "checked_at"> | undefined): string | undefined {
  return row && `${row.registry} ${row.checked_at}`;
}

async function isLocal(database: Database, name: string): Promise<boolean> {
  return (
    (await database.selectFrom("bundles").select("name").where("name", "=", name).executeTakeFirst()) !== undefined
  );
}

/** It depends on no setting, so that a new block or minimum age needs no new index. */
function rowsOf({ listing: json, ...stored }: Omit<Tables["upstream_bundles"], "etag">): IndexRows | undefined {
  const { versions, withdrawn, tags, readme = null, access } = JSON.parse(json) as UpstreamListing;
  const records = (versions.length > 0 ? versions : withdrawn).map(({ record }) => record);
  const tagged = repairTags(
    tags,
    records.map(({ version }) => version),
  ).get("latest");
  const latest = records.find(({ version }) => version === tagged);
  if (!latest) return undefined;
  const { version, integrity, manifest, publishedAt } = latest;
  const deprecated = latest.deprecated ? 1 : 0;
  const rights = { name: stored.name, restricted: false, owners: [], grants: new Map() };
  return {
    source: { ...stored, version, integrity, deprecated, access: versions.length > 0 ? (access ?? null) : null },
    entry: { ...entryOf(rights, { manifest, readme, published_at: publishedAt }), access: "cached" },
    latest,
  };
}

async function writeRows(transaction: Database, name: string, rows: IndexRows | undefined): Promise<void> {
  // A publish may have taken the name since the rows were made, and has then replaced the entry itself.
  if (await isLocal(transaction, name)) return;
  await transaction.deleteFrom("indexed_listings").where("name", "=", name).execute();
  if (rows) await transaction.insertInto("indexed_listings").values(rows.source).execute();
  await replaceEntry(transaction, name, rows?.entry);
  await replaceDependencies(transaction, name, rows?.latest);
}
