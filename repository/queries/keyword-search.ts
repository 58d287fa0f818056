// Finds the bundles that have exactly one keyword. Registries match more loosely, so their hits are checked.
import { RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { newestFirst } from "../../bundle/versions/version.js";
import { SourceError } from "../../resolver/model/source.js";
import { ServerStorage } from "../../storage/server/storage.js";
import type { CheckedStorage } from "../../storage/storage.js";
import type { SearchResult } from "./search.js";

interface KeywordQuery {
  readonly keyword: string | undefined;
  readonly text: string;
  readonly limit: number;
}

const MAX_PAGES = 10;

/** In the order of lookup. A name is given once, for the first storage that finds it. An outage rejects. */
export async function searchByKeyword(
  query: KeywordQuery,
  storages: readonly CheckedStorage[],
): Promise<SearchResult[]> {
  const searches = storages.map((storage) =>
    storage instanceof ServerStorage ? searchServer(storage, query) : searchManifests(storage, query),
  );
  const found = new Map<string, SearchResult>();
  for (const result of (await Promise.all(searches)).flat())
    if (!found.has(result.name)) found.set(result.name, result);
  return [...found.values()].slice(0, query.limit);
}

async function searchServer(storage: ServerStorage, { keyword, text, limit }: KeywordQuery): Promise<SearchResult[]> {
  const asked = keyword === undefined ? text : `keywords:${keyword} ${text}`.trim();
  const seen = new Set<string>();
  const found: SearchResult[] = [];
  for (let page = 0, from = 0; page < MAX_PAGES && found.length < limit; page++) {
    const { hits, total } = await storage.search(asked, { size: limit, from, upstream: true });
    const fresh = hits.filter(({ name }) => !seen.has(name));
    // A registry that shows no keywords is taken at its word.
    const showsKeywords = hits.some(({ keywords }) => keywords.length > 0);
    for (const { name, version, description, keywords } of fresh) {
      seen.add(name);
      const isMatch = isPackageName(name) && (!showsKeywords || hasKeyword(keywords, keyword));
      if (isMatch) found.push({ name, version, description, storage: storage.name });
    }
    from += hits.length;
    // Some registries ignore `from`, and some report the page's size as the total.
    if (fresh.length === 0 || (hits.length < limit && from >= total)) break;
  }
  return found;
}

async function searchManifests(storage: CheckedStorage, query: KeywordQuery): Promise<SearchResult[]> {
  const found: SearchResult[] = [];
  for (const name of (await storage.packageNames?.()) ?? []) {
    if (found.length === query.limit) break;
    const listed = await storage.list(name);
    const version = listed && (listed.tags.latest ?? newestFirst(listed.versions)[0]);
    if (!listed || version === undefined) continue;
    try {
      const { json } = (await listed.bundle(version)).manifest;
      const description = typeof json.description === "string" ? json.description : undefined;
      const keywords = [json.keywords].flat().filter((each) => typeof each === "string");
      const about = [name, description, ...keywords].join(" ").toLowerCase();
      const hasText = query.text.split(/\s+/).every((word) => about.includes(word.toLowerCase()));
      if (hasText && hasKeyword(keywords, query.keyword))
        found.push({ name, version, description, storage: storage.name });
    } catch (error) {
      // A manifest that cannot be read has no keywords.
      if (!(error instanceof RookeryError) || error instanceof SourceError) throw error;
    }
  }
  return found;
}

/** Old manifests have their keywords as one string, separated by commas. */
function hasKeyword(keywords: readonly string[], wanted: string | undefined): boolean {
  const all = keywords.flatMap((each) => each.split(","));
  return wanted === undefined || all.some((each) => each.trim().toLowerCase() === wanted.toLowerCase());
}
