import { RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import { Semaphore } from "../../../concurrency/semaphore.js";
import { searchByKeyword } from "../../queries/keyword-search.js";
import type { SearchResult } from "../../queries/search.js";
import type { SetContext } from "../context.js";
import { PLUGINS_AT_ONCE } from "./outdated.js";
import { type FitContext, PluginReleases, startFitting } from "./releases.js";
import type { FoundPlugin, PluginSearchOptions } from "./report.js";

const MAX_LIMIT = 250;

type SearchFit = Pick<FoundPlugin, "fitting" | "reason"> & { readonly failure?: RookeryError };

export async function searchPlugins(
  query: PluginSearchOptions | string,
  installed: ReadonlySet<string>,
  set: SetContext,
): Promise<FoundPlugin[]> {
  const { keyword, text, limit } = readQuery(query);
  const context = startFitting(set);
  const storages = context.project.lookup.layers.map(({ storage }) => storage);
  const hits = await searchByKeyword({ keyword, text, limit }, storages);
  const turns = new Semaphore(PLUGINS_AT_ONCE);
  const judged = await Promise.all(hits.map(async (hit) => ({ hit, ...(await turns.run(() => fitOf(hit, context))) })));
  // One that cannot be read is a bad package. If none can, the server is down.
  const [first] = judged;
  if (first?.failure && judged.every(({ failure }) => failure?.code === "SERVER_UNAVAILABLE")) throw first.failure;
  return judged.map(({ hit: { name, version, description, storage }, fitting, reason }) => {
    const fit = { fits: fitting !== undefined, fitting, ...(reason !== undefined && { reason }) };
    return { name, version, description, storage, ...fit, installed: installed.has(name) };
  });
}

async function fitOf({ name }: SearchResult, context: FitContext): Promise<SearchFit> {
  try {
    const releases = await PluginReleases.of(name, context);
    if (!releases) return { fitting: undefined, reason: `No storage has ${name}.` };
    const fitting = await releases.newestAmong(releases.offered(), {});
    if (fitting === releases.latest) return { fitting };
    const obstacle = await releases.obstacleTo(releases.latest, {});
    return { fitting, reason: obstacle?.reason ?? `${name} ${releases.latest} is a prerelease.` };
  } catch (failure) {
    context.signal.throwIfAborted();
    if (!(failure instanceof RookeryError)) throw failure;
    return { fitting: undefined, reason: `Whether it fits is unknown: ${failure.message}`, failure };
  }
}

function readQuery(query: PluginSearchOptions | string): PluginSearchOptions & { text: string; limit: number } {
  const invalid = (message: string): RookeryError => new RookeryError("INVALID_REQUEST", message);
  const options = typeof query === "string" ? { keyword: query } : query;
  const { keyword = "", text = "", limit = 50 } = isJsonObject(options) ? options : {};
  if (typeof keyword !== "string" || typeof text !== "string")
    throw invalid("A search's keyword and text must be strings");
  if (`${keyword}${text}`.trim() === "") throw invalid("A search for plugins needs a keyword or a text");
  if (typeof limit !== "number" || !Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT) {
    throw invalid(`The limit of a search must be a whole number from 1 to ${MAX_LIMIT}`);
  }
  return { ...options, keyword: keyword.trim() || undefined, text: text.trim(), limit };
}
