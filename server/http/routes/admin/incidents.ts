// Blocks, advisories, and who is affected.
import { z } from "zod";
import type { Services } from "../../../services.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { adminRoute } from "./route.js";

/** Clients print it as it is. */
const SENTENCE = z
  .string()
  .trim()
  .min(1, "must not be empty")
  .max(500)
  .regex(/^\P{Cc}*$/u, "must be one line of text");
const NEW_BLOCK = z.strictObject({ spec: z.string(), reason: SENTENCE });

export function adminIncidentRoutes({ blocks }: Services): Route[] {
  return [
    adminRoute("block-list", "get", "blocks", async () => ({ blocks: await blocks.list() })),
    adminRoute("block-add", "post", "blocks", async (actor, exchange) => {
      const { spec, reason } = await readJson(exchange, NEW_BLOCK);
      return blocks.add(actor, spec, reason);
    }),
    adminRoute("block-remove", "delete", "blocks/:spec", (actor, { params }) => blocks.remove(actor, params.spec)),
  ];
}
