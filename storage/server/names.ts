// Finds the package names that a registry has under one name: `acme.lint` and `acme.lint-cli` under `acme.lint`.
import { BundleIdentifier, isPackageName } from "../../bundle/identifier.js";
import { isJsonObject } from "../../bundle/json.js";
import { Outage } from "../../http/outage.js";
import { readSearchResults, searchPath } from "./search.js";

const NAMES_PATH = "-/rookery/v1/names";

/** How a registry says that it has no search, or none for this text or caller. None of them is an outage. */
export const NO_SEARCH_STATUSES: readonly number[] = [400, 401, 403, 404, 405, 410, 501];

/** A GET for JSON. Undefined if the reply has one of `absentStatuses`. */
export type JsonRequester = <Result>(
  path: string,
  read: (json: unknown, url: URL) => Result,
  absentStatuses: readonly number[],
) => Promise<Result | undefined>;

/** npm's protocol allows no larger page. */
const PAGE_SIZE = 250;
/** A public registry has no end of loose matches. */
const MAX_HITS = 1000;

/** The names that may exist. A Rookery server's list is exact. Another registry is searched, which may miss some. */
export async function askForNames(name: string, isRookery: boolean, get: JsonRequester): Promise<string[]> {
  const path = `${NAMES_PATH}?${new URLSearchParams({ under: name }).toString()}`;
  // A server of an earlier release lacks the route.
  const listed = isRookery ? await get(path, readNames, [404]) : undefined;
  const found = listed ?? [name, ...(await searchForNames(name, get))];
  return [...new Set(found)].filter((each) => isPackageName(each) && BundleIdentifier.of(each).name === name);
}

function readNames(reply: unknown, url: URL): string[] {
  const names = isJsonObject(reply) ? reply.names : undefined;
  if (Array.isArray(names) && names.every((name) => typeof name === "string")) return names;
  throw new Outage(url, "its reply lists no names");
}

export async function searchForNames(text: string, get: JsonRequester): Promise<Set<string>> {
  const names = new Set<string>();
  for (let from = 0; from < MAX_HITS;) {
    const page = await get(
      searchPath(text, { size: PAGE_SIZE, from }),
      (reply, url) => readSearchResults(reply, url, PAGE_SIZE),
      // A registry that gave a first page has a search, so a refusal of the next is a failure.
      from === 0 ? NO_SEARCH_STATUSES : [],
    );
    const fresh = page?.hits.filter(({ name }) => !names.has(name)) ?? [];
    for (const { name } of fresh) names.add(name);
    // Some registries ignore `from`, some give smaller pages, and some report the page's size as the total.
    if (!page || fresh.length === 0) break;
    from += page.hits.length;
    if (page.hits.length < PAGE_SIZE && from >= page.total) break;
  }
  return names;
}
