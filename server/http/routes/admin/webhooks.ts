import { DELIVERY_QUERY, NEW_WEBHOOK } from "../../../admin-requests.js";
import { parseRequest } from "../../../parse-request.js";
import type { Services } from "../../../services.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { type AdminAction, adminRoute } from "./route.js";

export function adminWebhookRoutes({ webhooks }: Services): Route[] {
  const add: AdminAction = async (actor, exchange) => webhooks.add(actor, await readJson(exchange, NEW_WEBHOOK));
  const remove: AdminAction<"id"> = (actor, { params }) => webhooks.remove(actor, params.id);
  const pause: AdminAction<"id"> = (actor, { params }) => webhooks.setPaused(actor, params.id, true);
  const resume: AdminAction<"id"> = (actor, { params }) => webhooks.setPaused(actor, params.id, false);
  const retry: AdminAction<"id"> = (actor, { params }) => webhooks.retry(actor, params.id);
  const listDeliveries: AdminAction = async (_, { request }) => ({
    deliveries: await webhooks.deliveries(parseRequest(DELIVERY_QUERY, request.query)),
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
