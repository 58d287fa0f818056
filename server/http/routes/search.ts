import { z } from "zod";
import { BundleIdentifier, isPackageName } from "../../../bundle/identifier.js";
import type { JsonObject } from "../../../bundle/json.js";
import { suggestionsFor } from "../../catalog/search/near.js";
import type { CatalogHit } from "../../catalog/search/search.js";
import { cacheByKeyword } from "../../metadata/keyword-discovery.js";
import { parseRequest } from "../../parse-request.js";
import type { Services } from "../../services.js";
import type { Exchange, Route } from "../route.js";

const MAX_TEXT_LENGTH = 256;
const MAX_PAGE_SIZE = 250;

const Count = z.coerce.number().int().nonnegative();
const Query = z.object({
  text: z.string().default(""),
  from: Count.default(0),
  size: Count.default(20),
  upstream: z.string().optional(),
  suggest: z.string().optional(),
});
const NamesQuery = z.object({ under: z.string().refine(isPackageName, "must be a bundle name") });

export function searchRoutes(services: Services): Route[] {
  const { bundles, cacheIndex, catalog, database } = services;

  async function search({ request, response, caller }: Exchange): Promise<void> {
    const query = parseRequest(Query, request.query);
    const asked = {
      text: query.text.slice(0, MAX_TEXT_LENGTH),
      from: query.from,
      size: Math.min(query.size, MAX_PAGE_SIZE),
      caller,
    };
    if (query.upstream === "true") await cacheByKeyword(asked, services);
    const viewed = { ...asked, view: await cacheIndex.viewFor(caller) };
    const page = await catalog.search(viewed);
    // Rookery's client sends every registry the same request, so its user agent stands in for `suggest`.
    const suggests = query.suggest ? query.suggest === "true" : request.get("user-agent")?.startsWith("rookery/");
    const suggested = suggests ? (await suggestionsFor(database, viewed, page)).hits : [];
    response.setHeader("Cache-Control", "private, no-cache").json({
      objects: page.hits.map(describe),
      total: page.total,
      time: new Date().toISOString(),
      ...(suggested.length > 0 && { suggestions: suggested.map(describe) }),
    });
  }

  async function listNames({ request, response, caller }: Exchange): Promise<void> {
    const { name } = BundleIdentifier.of(parseRequest(NamesQuery, request.query).under);
    response.setHeader("Cache-Control", "private, no-cache").json({ names: await bundles.namesUnder(name, caller) });
  }

  return [
    { name: "search", method: "get", path: "/-/v1/search", access: "read", handle: search },
    { name: "names", method: "get", path: "/-/rookery/v1/names", access: "read", handle: listNames },
  ];
}

function describe(hit: CatalogHit): JsonObject {
  const { publishedAt, publishedBy, owners, cached, restricted, deprecated, ...summary } = hit;
  return {
    package: {
      ...summary,
      ...(cached && { cached }),
      ...(restricted && { restricted }),
      ...(deprecated && { deprecated }),
      date: publishedAt,
      publisher: publishedBy ? { username: publishedBy } : undefined,
      maintainers: owners.map(({ name, email }) => ({ username: name, email })),
      links: {},
    },
  };
}
