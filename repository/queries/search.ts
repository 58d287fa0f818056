import { RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { newestFirst } from "../../bundle/versions/version.js";
import { editDistance } from "../../configuration/errors.js";
import type { SearchHit } from "../../storage/server/search.js";
import { ServerStorage } from "../../storage/server/storage.js";
import type { CheckedStorage } from "../../storage/storage.js";

export interface SearchOptions {
  /** How many results each storage gives at most: 20 by default, and up to 250. */
  readonly size?: number | undefined;
}

export interface SearchResult {
  readonly name: string;
  /** The latest version. */
  readonly version: string;
  readonly description: string | undefined;
  readonly storage: string;
  /** Set if the server has the bundle from its upstream. */
  readonly cached?: boolean;
  /** Set if the server shows the bundle only to some. */
  readonly restricted?: boolean;
  /** Set if the server marks this version as deprecated. */
  readonly deprecated?: boolean;
}

export interface SearchFindings {
  readonly results: SearchResult[];
  /** Other bundles, which the text may have meant if it has a slip of one letter. */
  readonly suggestions: SearchResult[];
}

interface StorageQuery {
  readonly text: string;
  readonly size: number;
  /** Whether to read the bundles that are only near. A server sends its suggestions unasked. */
  readonly suggest: boolean;
}

/** npm's protocol allows no larger page. */
const MAX_RESULTS = 250;

/** In the order of lookup. A name is given once, for the first storage that finds it. */
export async function search(
  text: string,
  { size = 20, suggest }: SearchOptions & { readonly suggest: boolean },
  storages: readonly CheckedStorage[],
): Promise<SearchFindings> {
  if (text.trim() === "") throw new RookeryError("INVALID_REQUEST", "There is no text to search for");
  if (!Number.isInteger(size) || size < 1 || size > MAX_RESULTS) {
    throw new RookeryError("INVALID_REQUEST", `The size of a search must be from 1 to ${MAX_RESULTS}, not ${size}`);
  }
  const query = { text: text.trim(), size, suggest };
  const found = await Promise.all(
    storages.map((storage) =>
      storage instanceof ServerStorage ? searchServer(storage, query) : searchNames(storage, query),
    ),
  );
  const names = new Set<string>();
  const isFirst = ({ name }: SearchResult): boolean => !names.has(name) && Boolean(names.add(name));
  const results = found.flatMap((each) => each.results).filter(isFirst);
  // One storage does not know that another has the very name.
  return {
    results,
    suggestions: names.has(query.text) ? [] : found.flatMap((each) => each.suggestions).filter(isFirst),
  };
}

async function searchServer(storage: ServerStorage, { text, size }: StorageQuery): Promise<SearchFindings> {
  const { hits, suggestions = [] } = await storage.search(text, { size });
  const resultOf = ({ name, version, description, cached, restricted, deprecated }: SearchHit): SearchResult => ({
    name,
    version,
    description,
    storage: storage.name,
    ...(cached && { cached }),
    ...(restricted && { restricted }),
    ...(deprecated && { deprecated }),
  });
  return { results: hits.map(resultOf), suggestions: suggestions.map(resultOf) };
}

async function searchNames(storage: CheckedStorage, { text, size, suggest }: StorageQuery): Promise<SearchFindings> {
  // A storage that cannot list its names may still have the very name.
  const known = (await storage.packageNames?.()) ?? [text].filter(isPackageName);
  const parts = text.toLowerCase().split(/\s+/);
  const found = known.filter((name) => parts.every((part) => name.toLowerCase().includes(part)));
  const near = suggest && found.length === 0 ? known.filter((name) => isOneSlipFrom(text, name)) : [];
  const describe = async (names: readonly string[]): Promise<SearchResult[]> =>
    (await Promise.all(names.slice(0, size).map((name) => latestOf(name, storage)))).flat();
  return { results: await describe(found), suggestions: await describe(near) };
}

/** Whether the name has all words of the text but one, which is one letter off a word of the name. */
function isOneSlipFrom(text: string, name: string): boolean {
  const wordsIn = (whole: string): string[] => whole.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
  const [lacking, ...others] = wordsIn(text).filter((word) => !name.toLowerCase().includes(word));
  return (
    lacking !== undefined && others.length === 0 && wordsIn(name).some((word) => editDistance(lacking, word) === 1)
  );
}

async function latestOf(name: string, storage: CheckedStorage): Promise<SearchResult[]> {
  const listed = await storage.list(name);
  // A bundle that was only published under other tags has no `latest`.
  const version = listed && (listed.tags.latest ?? newestFirst(listed.versions)[0]);
  if (!listed || version === undefined) return [];
  const { description } = (await listed.bundle(version)).manifest.json;
  return [
    { name, version, description: typeof description === "string" ? description : undefined, storage: storage.name },
  ];
}
