import { codeOf } from "../bundle/errors.js";
import type { LookupResolveOptions } from "../storage/lookup-source.js";

/** The failures that a newer listing may mend. */
const MAY_BE_OUT_OF_DATE = new Set<string | undefined>(["BUNDLE_NOT_FOUND", "UNSATISFIABLE"]);

type CacheOptions = Pick<LookupResolveOptions, "takesCached" | "onLacking" | "reusesListings">;

/**
 * Resolves from the listings that are cached, however old. Where one lacks what a dependency asks for, that name is
 * requested and the resolution starts again. No failure is reported on the word of the cache.
 */
export async function preferringCache<Result>(resolve: (options: CacheOptions) => Promise<Result>): Promise<Result> {
  const lacking = new Set<string>();
  for (let isFirst = true; ; isFirst = false) {
    const requested = new Set(lacking);
    const resolving = resolve({
      takesCached: (name) => !requested.has(name),
      onLacking: (name) => lacking.add(name),
      ...(!isFirst && { reusesListings: true }),
    });
    const [outcome] = await Promise.allSettled([resolving]);
    if (outcome.status === "rejected" && !MAY_BE_OUT_OF_DATE.has(codeOf(outcome.reason))) throw outcome.reason;
    if (lacking.size > requested.size) continue;
    return outcome.status === "fulfilled" ? outcome.value : resolve({ reusesListings: true });
  }
}
