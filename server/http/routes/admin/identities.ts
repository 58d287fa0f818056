import { NEW_IDENTITY } from "../../../admin-requests.js";
import type { Services } from "../../../services.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { adminRoute } from "./route.js";

export function adminIdentityRoutes({ identities }: Services): Route[] {
  return [
    adminRoute("identity-list", "get", "identities", async () => ({ identities: await identities.list() })),
    adminRoute("identity-link", "put", "identities/:user", async (actor, exchange) =>
      identities.link(actor, exchange.params.user, (await readJson(exchange, NEW_IDENTITY)).subject),
    ),
    adminRoute("identity-unlink", "delete", "identities/:user", (actor, { params }) =>
      identities.unlink(actor, params.user),
    ),
  ];
}
