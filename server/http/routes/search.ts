import { z } from "zod";
import { BundleIdentifier, isPackageName } from "../../../bundle/identifier.js";
import type { JsonObject } from "../../../bundle/json.js";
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
});
const NamesQuery = z.object({ under: z.string().refine(isPackageName, "must be a bundle name") });

export function searchRoutes(services: Services): Route[] {
  const { bundles, cacheIndex, catalog } = services;

  async function search({ request, response, caller }: Exchange): Promise<void> {
    const query = parseRequest(Query, request.query);
    const asked = {
      text: query.text.slice(0, MAX_TEXT_LENGTH),
      from: query.from,
      size: Math.min(query.size, MAX_PAGE_SIZE),
      caller,
    };
    if (query.upstream === "true") await cacheByKeyword(asked, services);
    const { total, hits } = await catalog.search({ ...asked, view: await cacheIndex.viewFor(caller) });
    const objects = hits.map((hit) => ({ package: describe(hit) }));
    response.setHeader("Cache-Control", "private, no-cache").json({ objects, total, time: new Date().toISOString() });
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

function describe({ publishedAt, publishedBy, owners, ...summary }: CatalogHit): JsonObject {
  return {
    ...summary,
    date: publishedAt,
    publisher: publishedBy ? { username: publishedBy } : undefined,
    maintainers: owners.map(({ name, email }) => ({ username: name, email })),
    links: {},
  };
}
