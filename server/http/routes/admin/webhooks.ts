import { z } from "zod";
import { parseRequest } from "../../../parse-request.js";
import type { Services } from "../../../services.js";
import { WEBHOOK_EVENTS } from "../../../webhooks/events.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { type AdminAction, adminRoute } from "./route.js";

// Strict, since a misspelt filter would otherwise send every name to the receiver.
const NEW_WEBHOOK = z.strictObject({
  url: z.string().max(2000),
  events: z.array(z.enum(WEBHOOK_EVENTS)).nonempty().optional(),
  names: z.array(z.string()).optional(),
  secret: z.string().optional(),
});
const FILTER = z.object({
  webhook: z.string().optional(),
  state: z.enum(["waiting", "delivered", "failed"]).optional(),
  name: z.string().optional(),
  before: z.coerce.number().int().optional(),
  limit: z.coerce.number().int().min(1).max(10_000).optional(),
});

export function adminWebhookRoutes({ webhooks }: Services): Route[] {
  const add: AdminAction = async (actor, exchange) => webhooks.add(actor, await readJson(exchange, NEW_WEBHOOK));
  const remove: AdminAction<"id"> = (actor, { params }) => webhooks.remove(actor, params.id);
  const pause: AdminAction<"id"> = (actor, { params }) => webhooks.setPaused(actor, params.id, true);
  const resume: AdminAction<"id"> = (actor, { params }) => webhooks.setPaused(actor, params.id, false);
  const retry: AdminAction<"id"> = (actor, { params }) => webhooks.retry(actor, params.id);
  const listDeliveries: AdminAction = async (_, { request }) => ({
    deliveries: await webhooks.deliveries(parseRequest(FILTER, request.query)),
  });

  return [
    adminRoute("webhook-list", "get", "webhooks", async () => ({ webhooks: await webhooks.list() })),
    adminRoute("webhook-add", "post", "webhooks", add),
    adminRoute("webhook-remove", "delete", "webhooks/:id", remove),
    adminRoute("webhook-pause", "put", "webhooks/:id/pause", pause),
    adminRoute("webhook-resume", "delete", "webhooks/:id/pause", resume),
    adminRoute("webhook-deliveries", "get", "deliveries", listDeliveries),
    adminRoute("webhook-retry", "post", "deliveries/:id/retry", retry),
  ];
}
