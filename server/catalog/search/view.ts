// Which entries of the index a caller is shown. The index knows the rights to local bundles, but not those to cached
// ones, which depend on settings.
import { mayRead, tokenReads } from "../../access.js";
import type { Caller } from "../../accounts/caller.js";
import { readRights } from "../reading.js";
import type { VersionRecord } from "../records.js";
import type { Database, Tables } from "../schema.js";
import type { EntryAccess, SearchEntry } from "./terms.js";

/** What every list of bundles says of each. */
export interface ListMarks {
  /** Whether the bundle is an upstream's. */
  readonly cached: boolean;
  readonly restricted: boolean;
  /** Of the version that the list shows. */
  readonly deprecated: boolean;
}

export interface OfferedLatest
  extends Pick<VersionRecord, "version" | "publishedAt" | "publishedBy">, Omit<ListMarks, "cached"> {
  /** Left out only if this is the version that was indexed. */
  readonly manifest?: string;
}

export type IndexedListing = Omit<Tables["indexed_listings"], "checked_at" | "deprecated"> & OfferedLatest;

/** What the running server adds to the index's own knowledge, for one caller. */
export interface IndexView {
  /** For a local bundle that has a block, its `latest` among the other versions. Undefined at once if it has none. */
  readonly afterBlocks?: (name: string) => Promise<OfferedLatest | undefined> | undefined;
  /** Resolves to undefined for a cached bundle that the caller is not offered. Without it, none is shown. */
  readonly offerOf?: ((listing: IndexedListing) => Promise<OfferedLatest | undefined>) | undefined;
}

export interface IndexReader {
  readonly database: Database;
  readonly caller: Caller;
  readonly view: IndexView;
}

export interface ShownEntry {
  readonly name: string;
  readonly isCached: boolean;
  /** Undefined for a local bundle whose `latest` is offered. */
  readonly offer?: OfferedLatest | undefined;
}

export type ListedEntry = Pick<SearchEntry, "name" | "access">;

/** The parts of the index that may have something to show. */
export function accessesFor({ caller, view }: IndexReader): EntryAccess[] {
  const accesses: EntryAccess[] = ["public"];
  if (caller.user !== undefined) accesses.push("restricted");
  if (view.offerOf) accesses.push("cached");
  return accesses;
}

/** The first entry of each name. */
export function distinctByName<Entry extends { readonly name: string }>(entries: readonly Entry[]): Entry[] {
  const names = new Set<string>();
  return entries.filter(({ name }) => !names.has(name) && names.add(name));
}

/** Keeps the order. */
export async function shownEntries<Entry extends ListedEntry>(
  { database, caller, view }: IndexReader,
  entries: readonly Entry[],
): Promise<(Entry & ShownEntry)[]> {
  const namesOf = (wanted: ListedEntry["access"]): string[] =>
    entries.filter(({ access }) => access === wanted).map(({ name }) => name);
  const rights = await readRights(database, namesOf("restricted"));
  const readable = new Set(rights.filter((bundle) => mayRead(caller, bundle)).map(({ name }) => name));
  const offers = await readOffers(database, namesOf("cached"), view);
  const shown: (Entry & ShownEntry)[] = [];
  for (const entry of entries) {
    const { name, access } = entry;
    if (access === "cached") {
      if (offers.has(name)) shown.push({ isCached: true, offer: offers.get(name), ...entry });
    } else if (access === "public" ? tokenReads(caller, name) : readable.has(name)) {
      const remaining = view.afterBlocks?.(name);
      const offer = remaining && (await remaining);
      if (!remaining || offer) shown.push({ isCached: false, offer, ...entry });
    }
  }
  return shown;
}

/** Of a local bundle, from its row and that of its `latest` version, unless another version is offered. */
export function localMarks(
  row: { access: EntryAccess; deprecated: string | null },
  offer: OfferedLatest | undefined,
): ListMarks {
  return {
    cached: false,
    restricted: row.access === "restricted",
    deprecated: offer?.deprecated ?? Boolean(row.deprecated),
  };
}

export function cachedMarks({ restricted, deprecated }: OfferedLatest): ListMarks {
  return { cached: true, restricted, deprecated };
}

/** An entry that is behind its listing is left out, since the upstream may have restricted the bundle meanwhile. */
export async function readOffers(
  database: Database,
  names: readonly string[],
  { offerOf }: IndexView,
): Promise<Map<string, OfferedLatest>> {
  const offers = new Map<string, OfferedLatest>();
  if (!offerOf || names.length === 0) return offers;
  const listings = await database
    .selectFrom("indexed_listings as indexed")
    .innerJoin("search_entries as entry", "entry.name", "indexed.name")
    .innerJoin("upstream_bundles as stored", (join) =>
      join
        .onRef("stored.registry", "=", "indexed.registry")
        .onRef("stored.name", "=", "indexed.name")
        .onRef("stored.checked_at", "=", "indexed.checked_at"),
    )
    .select(["indexed.name", "indexed.registry", "indexed.access", "version", "integrity", "deprecated"])
    .select("released_at as publishedAt")
    .where("indexed.name", "in", names)
    .where("entry.access", "=", "cached")
    .execute();
  for (const listing of listings) {
    const offer = await offerOf({
      ...listing,
      restricted: listing.access === "restricted",
      deprecated: listing.deprecated === 1,
    });
    if (offer) offers.set(listing.name, offer);
  }
  return offers;
}
