import { z } from "zod";
import type { Services } from "../../../services.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { adminRoute } from "./route.js";

const LINK = z.strictObject({ subject: z.string().regex(/^\P{Cc}{1,255}$/u, "a subject has 1 to 255 characters") });

export function adminIdentityRoutes({ identities }: Services): Route[] {
  return [
    adminRoute("identity-list", "get", "identities", async () => ({ identities: await identities.list() })),
    adminRoute("identity-link", "put", "identities/:user", async (actor, exchange) =>
      identities.link(actor, exchange.params.user, (await readJson(exchange, LINK)).subject),
    ),
    adminRoute("identity-unlink", "delete", "identities/:user", (actor, { params }) =>
      identities.unlink(actor, params.user),
    ),
  ];
}
