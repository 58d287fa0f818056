import type { Caller } from "../../accounts/caller.js";
import { withinReadLimit } from "../read-limit.js";
import type { Database } from "../schema.js";
import { findHeld } from "./candidates.js";
import { type CatalogHit, readableNames, readHits } from "./search.js";
import type { EntryAccess } from "./terms.js";

/** The bundles whose `latest` version is newest, of those that the caller may read. */
export async function recentBundles(database: Database, caller: Caller, size: number): Promise<CatalogHit[]> {
  const newestFirst = database
    .selectFrom("search_entries")
    .select(["name", "access"])
    .where(withinReadLimit(caller, "search_entries"))
    .orderBy("released_at", "desc")
    .orderBy("name", "desc");
  async function newest(access: EntryAccess): Promise<string[]> {
    const rows = await newestFirst.where("access", "=", access).limit(size).execute();
    return rows.map(({ name }) => name);
  }

  const restricted = await (caller.isAdmin ? newest("restricted") : findHeld(database, caller));
  const candidates = [...(await newest("public")), ...restricted];
  if (candidates.length === 0) return [];
  const names = await readableNames(database, await newestFirst.where("name", "in", candidates).execute(), caller);
  return readHits(database, names.slice(0, size));
}
