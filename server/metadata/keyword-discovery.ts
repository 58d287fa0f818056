// Lets a search by keyword find what nobody has asked the upstreams for yet.
import { codeOf } from "../../bundle/errors.js";
import { Semaphore } from "../../concurrency/semaphore.js";
import type { SearchHit } from "../../storage/server/search.js";
import type { SearchQuery } from "../catalog/search/search.js";
import { wordsOf } from "../catalog/search/terms.js";
import type { Upstreams } from "../upstream/upstreams.js";
import type { ServedBundles } from "./bundles.js";

const NAMES_AT_ONCE = 8;

/**
 * Caches the bundles that the upstreams find. The index then shows them as it shows any other, under the same rules.
 * An upstream hears only the keywords, since another word may be a private name.
 */
export async function cacheByKeyword(
  { text, from, size, caller }: SearchQuery,
  { bundles, upstreams }: { readonly bundles: ServedBundles; readonly upstreams: Upstreams },
): Promise<void> {
  const parts = text.split(/\s+/);
  const keywords = parts.filter((part) => /^keywords:./.test(part));
  if (keywords.length === 0) return;
  const words = wordsOf(parts.filter((part) => !keywords.includes(part)).join(" "));
  const namesOfEach = upstreams.all
    .filter((upstream) => upstream.admits(caller))
    .map(async (upstream) =>
      (await upstream.search(keywords.join(" ")))
        .filter((hit) => upstreams.of(hit.name) === upstream && hasWords(hit, words))
        .slice(0, from + size),
    );
  const hits = (await Promise.all(namesOfEach)).flat();
  const turns = new Semaphore(NAMES_AT_ONCE);
  const outcomes = await Promise.allSettled(hits.map(({ name }) => turns.run(() => bundles.find(name, caller))));
  // One bad name hides no other. But if none arrives, the upstream is down.
  const failures = outcomes.flatMap((each): unknown[] => (each.status === "rejected" ? [each.reason] : []));
  const outage = failures.find((failure) => codeOf(failure) !== "FORBIDDEN");
  if (outage instanceof Error && failures.length === hits.length) throw outage;
}

function hasWords({ name, description = "", keywords }: SearchHit, words: readonly string[]): boolean {
  const own = wordsOf([name, description, ...keywords].join(" "));
  return words.every((word) => own.some((each) => each.startsWith(word)));
}
