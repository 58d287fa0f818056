import { z } from "zod";
import type { Services } from "../../../services.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { adminRoute } from "./route.js";

const MAX_BYTES = 16 * 1024;
const MOVE = z.object({ from: z.string(), to: z.string() });
const DROP = z.object({ registry: z.string() });

/** An address goes in the body, since a proxy may rewrite the slashes of a path. */
export function adminCacheRoutes({ caches, buildCache }: Services): Route[] {
  return [
    adminRoute("cache-list", "get", "caches", async () => ({ caches: await caches.list() })),
    adminRoute("cache-move", "post", "caches/move", async (actor, exchange) => {
      const { from, to } = await readJson(exchange, MOVE, MAX_BYTES);
      return caches.move(actor, from, to);
    }),
    adminRoute("cache-drop", "post", "caches/drop", async (actor, exchange) =>
      caches.drop(actor, (await readJson(exchange, DROP, MAX_BYTES)).registry),
    ),
    adminRoute("cache-status", "get", "build-cache", () => buildCache.status()),
    adminRoute("cache-clear", "delete", "build-cache/contents", (actor) => buildCache.clear(actor)),
    adminRoute("cache-grant", "put", "build-cache/writers/:writer", (actor, { params }) =>
      buildCache.writers.grant(actor, params.writer),
    ),
    adminRoute("cache-revoke", "delete", "build-cache/writers/:writer", (actor, { params }) =>
      buildCache.writers.revoke(actor, params.writer),
    ),
  ];
}
