// The CI jobs that may publish.
import { NEW_TRUST, trustTermsOf } from "../../../admin-requests.js";
import type { Services } from "../../../services.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { type AdminAction, adminRoute } from "./route.js";

export function adminTrustRoutes({ trusts }: Services): Route[] {
  const add: AdminAction = async (actor, exchange) =>
    trusts.add(actor, trustTermsOf(await readJson(exchange, NEW_TRUST), exchange.base));
  return [
    adminRoute("trust-list", "get", "trusts", async () => ({ trusts: await trusts.list() })),
    adminRoute("trust-add", "post", "trusts", add),
    adminRoute("trust-remove", "delete", "trusts/:trust", async (actor, { params }) => ({
      removed: await trusts.remove(actor, params.trust),
    })),
  ];
}
