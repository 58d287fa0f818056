import { RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { newestFirst } from "../../bundle/versions/version.js";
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
}

/** npm's protocol allows no larger page. */
const MAX_RESULTS = 250;

/** In the order of lookup. A name is given once, for the first storage that finds it. */
export async function search(
  text: string,
  { size = 20 }: SearchOptions,
  storages: readonly CheckedStorage[],
): Promise<SearchResult[]> {
  if (text.trim() === "") throw new RookeryError("INVALID_REQUEST", "There is no text to search for");
  if (!Number.isInteger(size) || size < 1 || size > MAX_RESULTS) {
    throw new RookeryError("INVALID_REQUEST", `The size of a search must be from 1 to ${MAX_RESULTS}, not ${size}`);
  }
  const found = await Promise.all(storages.map((storage) => searchIn(storage, text.trim(), size)));
  return found.flat().filter(({ name }, index, all) => all.findIndex((other) => other.name === name) === index);
}

async function searchIn(storage: CheckedStorage, text: string, size: number): Promise<SearchResult[]> {
  if (storage instanceof ServerStorage) {
    const { hits } = await storage.search(text, { size });
    return hits.map(({ name, version, description, cached }) => ({
      name,
      version,
      description,
      storage: storage.name,
      ...(cached && { cached }),
    }));
  }
  const words = text.toLowerCase().split(/\s+/);
  // A storage that cannot list its names may still have the very name.
  const known = (await storage.packageNames?.()) ?? [text].filter(isPackageName);
  const names = known.filter((name) => words.every((word) => name.toLowerCase().includes(word)));
  const results = await Promise.all(names.slice(0, size).map((name) => latestOf(name, storage)));
  return results.flat();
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
