// The CI jobs that may publish.
import { z } from "zod";
import type { Services } from "../../../services.js";
import { audienceOf } from "../../../trust/terms.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { type AdminAction, adminRoute } from "./route.js";

const TEXT = z
  .string()
  .max(1024)
  .regex(/^\P{Cc}*$/u, "it has a control character");
const NEW_TRUST = z.strictObject({
  target: TEXT,
  issuer: TEXT,
  audience: TEXT.min(1).optional(),
  claims: z.record(TEXT.min(1), TEXT).default({}),
});

export function adminTrustRoutes({ trusts }: Services): Route[] {
  // The audience is fixed now. A job's own request could name any host, and so pass with a token for another registry.
  const add: AdminAction = async (actor, exchange) => {
    const { audience = audienceOf(exchange.base), ...terms } = await readJson(exchange, NEW_TRUST);
    return trusts.add(actor, { ...terms, audience });
  };
  return [
    adminRoute("trust-list", "get", "trusts", async () => ({ trusts: await trusts.list() })),
    adminRoute("trust-add", "post", "trusts", add),
    adminRoute("trust-remove", "delete", "trusts/:trust", async (actor, { params }) => ({
      removed: await trusts.remove(actor, params.trust),
    })),
  ];
}
