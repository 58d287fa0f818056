// The rules for what is published, and retention.
import { z } from "zod";
import { NEW_RETENTION, NEW_RULE } from "../../../admin-requests.js";
import type { Services } from "../../../services.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { adminRoute } from "./route.js";

// Strict: a misspelt `dryRun` must not take versions away.
const RUN = z.strictObject({ target: z.string().optional(), dryRun: z.boolean().default(false) });

export function adminRuleRoutes({ rules, retention }: Services): Route[] {
  return [
    adminRoute("rule-list", "get", "rules", async () => ({ rules: await rules.list() })),
    adminRoute("rule-add", "put", "rules/:target/:rule", async (actor, exchange) =>
      rules.add(actor, exchange.params.target, exchange.params.rule, await readJson(exchange, NEW_RULE)),
    ),
    adminRoute("rule-remove", "delete", "rules/:target/:rule", (actor, { params }) =>
      rules.remove(actor, params.target, params.rule),
    ),
    adminRoute("retention-list", "get", "retention", async () => ({ retention: await retention.list() })),
    adminRoute("retention-add", "put", "retention/:target", async (actor, exchange) =>
      retention.add(actor, { target: exchange.params.target, ...(await readJson(exchange, NEW_RETENTION)) }),
    ),
    adminRoute("retention-remove", "delete", "retention/:target", (actor, { params }) =>
      retention.remove(actor, params.target),
    ),
    adminRoute("retention-run", "post", "retention-runs", async (_, exchange) =>
      retention.run(exchange.caller, await readJson(exchange, RUN)),
    ),
  ];
}
