// Reads the reply to npm's `/-/v1/search`.
import { isJsonObject } from "../../bundle/json.js";
import { Outage } from "../../http/outage.js";

export interface RegistrySearchOptions {
  /** The maximum number of hits. */
  readonly size?: number | undefined;
  /** The number of hits to skip. */
  readonly from?: number | undefined;
  /** @internal Has a Rookery server ask its upstreams for the text's `keywords:` too. */
  readonly upstream?: boolean | undefined;
}

export interface SearchResults {
  /** The number of all matches, as the registry reports it. */
  readonly total: number;
  readonly hits: readonly SearchHit[];
  /** @internal What a Rookery server thinks that a mistyped text meant. */
  readonly suggestions?: readonly SearchHit[];
}

export interface SearchHit {
  readonly name: string;
  readonly version: string;
  readonly description: string | undefined;
  readonly keywords: readonly string[];
  readonly date: string | undefined;
  readonly publisher: string | undefined;
  /** Set if a Rookery server has the bundle from its upstream. */
  readonly cached?: boolean;
  /** Set if a Rookery server shows the bundle only to some. */
  readonly restricted?: boolean;
  /** Set if the registry marks this version as deprecated. */
  readonly deprecated?: boolean;
}

export function searchPath(text: string, page: RegistrySearchOptions & { size: number; from: number }): string {
  const query = new URLSearchParams({ text, size: String(page.size), from: String(page.from) });
  if (page.upstream) query.set("upstream", "true");
  return `-/v1/search?${query.toString()}`;
}

/** An entry with no name or version is dropped, and so is a field of the wrong type. */
export function readSearchResults(reply: unknown, url: URL, size: number): SearchResults {
  if (!isJsonObject(reply) || !Array.isArray(reply.objects)) throw new Outage(url, "its reply lists no results");
  const hits = reply.objects.flatMap(hitsIn);
  return {
    total: typeof reply.total === "number" ? reply.total : hits.length,
    hits: hits.slice(0, size),
    ...(Array.isArray(reply.suggestions) && { suggestions: reply.suggestions.flatMap(hitsIn).slice(0, size) }),
  };
}

function hitsIn(result: unknown): SearchHit[] {
  const entry = isJsonObject(result) ? result.package : undefined;
  if (!isJsonObject(entry) || typeof entry.name !== "string") return [];
  // Verdaccio gives the tags in place of a version.
  const tags = entry["dist-tags"];
  const version = textOf(entry.version ?? (isJsonObject(tags) ? tags.latest : undefined));
  if (version === undefined) return [];
  const hit = {
    name: entry.name,
    version,
    description: textOf(entry.description),
    keywords: [entry.keywords].flat().filter((keyword) => typeof keyword === "string"),
    date: textOf(entry.date),
    publisher: isJsonObject(entry.publisher) ? textOf(entry.publisher.username) : undefined,
    ...(entry.cached === true && { cached: true }),
    ...(entry.restricted === true && { restricted: true }),
    ...(Boolean(entry.deprecated) && { deprecated: true }),
  };
  return [hit];
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" ? value : undefined;
}
