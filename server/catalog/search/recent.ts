import type { Caller } from "../../accounts/caller.js";
import { withinReadLimit } from "../read-limit.js";
import type { Database } from "../schema.js";
import { MAX_MATCHES } from "./matches.js";
import { heldBy, namesIn } from "./ranges.js";
import { type CatalogHit, readHits } from "./search.js";
import type { EntryAccess } from "./terms.js";
import { type IndexView, shownEntries, type ShownEntry } from "./view.js";

/** More are read than are shown, since some may be blocked, or not for this caller. */
const CANDIDATES_PER_HIT = 10;

/** The bundles whose `latest` version is newest, of those that the caller may read. */
export async function recentBundles(
  database: Database,
  caller: Caller,
  size: number,
  view: IndexView = {},
): Promise<CatalogHit[]> {
  const newestFirst = database
    .selectFrom("search_entries")
    .select(["name", "access", "released_at"])
    .where(withinReadLimit(caller, "search_entries"))
    .orderBy("released_at", "desc")
    .orderBy("name", "desc");
  async function newest(access: EntryAccess): Promise<string[]> {
    const rows = await newestFirst
      .where("access", "=", access)
      .limit(size * CANDIDATES_PER_HIT)
      .execute();
    return rows.map(({ name }) => name);
  }

  const restricted = await (caller.isAdmin ? newest("restricted") : namesIn(database, heldBy(caller), MAX_MATCHES));
  const candidates = [...(await newest("public")), ...restricted, ...(view.offerOf ? await newest("cached") : [])];
  if (candidates.length === 0) return [];
  const entries = await newestFirst.where("name", "in", candidates).execute();
  // Where the newest version is withheld, the one that is offered has an earlier time.
  const times = new Map(entries.map(({ name, released_at }) => [name, released_at]));
  const timeOf = ({ name, offer }: ShownEntry): number => Date.parse(offer?.publishedAt ?? times.get(name) ?? "");
  const shown = (await shownEntries({ database, caller, view }, entries)).sort((a, b) => timeOf(b) - timeOf(a));
  return readHits(database, shown.slice(0, size));
}
