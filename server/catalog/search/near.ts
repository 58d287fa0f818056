import type { Caller } from "../../accounts/caller.js";
import type { Database } from "../schema.js";
import { searchBundles, type SearchHit } from "./search.js";
export async function nearBundles(database: Database, text: string, caller: Caller): Promise<readonly SearchHit[]> {
  return (await searchBundles(database, { text, from: 0, size: 5, caller })).hits;
}
