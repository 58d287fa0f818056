// Blocks, advisories, and who is affected.
import { z } from "zod";
import { NEW_ADVISORY, NEW_BLOCK } from "../../../admin-requests.js";
import { parseRequest } from "../../../parse-request.js";
import type { Services } from "../../../services.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { adminRoute } from "./route.js";

const QUESTION = z.object({ spec: z.string() });

export function adminIncidentRoutes({ advisories, affected, blocks }: Services): Route[] {
  return [
    adminRoute("block-list", "get", "blocks", async () => ({ blocks: await blocks.list() })),
    adminRoute("block-add", "post", "blocks", async (actor, exchange) => {
      const { spec, reason } = await readJson(exchange, NEW_BLOCK);
      return blocks.add(actor, spec, reason);
    }),
    adminRoute("block-remove", "delete", "blocks/:spec", (actor, { params }) => blocks.remove(actor, params.spec)),
    adminRoute("affected", "get", "affected", (_, { request }) =>
      affected.by(parseRequest(QUESTION, request.query).spec),
    ),
    adminRoute("advisory-list", "get", "advisories", async () => ({ advisories: await advisories.list() })),
    adminRoute("advisory-add", "post", "advisories", async (actor, exchange) =>
      advisories.add(actor, await readJson(exchange, NEW_ADVISORY)),
    ),
    adminRoute("advisory-remove", "delete", "advisories/:spec", (actor, { params }) =>
      advisories.remove(actor, params.spec),
    ),
  ];
}
