import type { Caller } from "../../accounts/caller.js";
import type { Database } from "../schema.js";
import { searchBundles, type SearchHit } from "./search.js";
export async function recentBundles(database: Database, caller: Caller, size: number): Promise<readonly SearchHit[]> {
  return (await searchBundles(database, { text: "", from: 0, size, caller })).hits;
}
