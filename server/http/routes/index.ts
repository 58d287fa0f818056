import type { Services } from "../../services.js";
import type { ResponseCache } from "../response-cache.js";
import type { Route } from "../route.js";
import { accountRoutes } from "./accounts.js";
import { adminAccountRoutes } from "./admin/accounts.js";
import { adminIdentityRoutes } from "./admin/identities.js";
import { adminIncidentRoutes } from "./admin/incidents.js";
import { adminUpstreamRoutes } from "./admin/upstreams.js";
import { adminRuleRoutes } from "./admin/rules.js";
import { adminWebhookRoutes } from "./admin/webhooks.js";
import { adminTrustRoutes } from "./admin/trusts.js";
import { adminCacheRoutes } from "./admin/caches.js";
import { auditRoutes } from "./audit.js";
import { browserLoginRoutes } from "./browser-login.js";
import { buildCacheRoutes } from "./build-cache.js";
import { manageRoutes } from "./manage.js";
import { publishRoutes } from "./publish.js";
import { readRoutes } from "./read.js";
import { resolveRoutes } from "./resolve.js";
import { searchRoutes } from "./search.js";
import { statusRoutes } from "./status.js";
import { tarballsRoutes } from "./tarballs.js";
import { tokenExchangeRoutes } from "./token-exchange.js";
import { turborepoRoutes } from "./turborepo.js";

/** The first route that matches answers, so those under `/-/` come before the patterns of bundle names. */
const GROUPS: readonly ((services: Services, responseCache: ResponseCache) => Route[])[] = [
  statusRoutes,
  accountRoutes,
  browserLoginRoutes,
  tokenExchangeRoutes,
  adminAccountRoutes,
  adminIdentityRoutes,
  adminTrustRoutes,
  adminRuleRoutes,
  adminIncidentRoutes,
  adminUpstreamRoutes,
  adminWebhookRoutes,
  adminCacheRoutes,
  auditRoutes,
  searchRoutes,
  resolveRoutes,
  tarballsRoutes,
  buildCacheRoutes,
  turborepoRoutes,
  manageRoutes,
  publishRoutes,
  readRoutes,
];

export function allRoutes(services: Services, responseCache: ResponseCache): Route[] {
  return GROUPS.flatMap((routesOf) => routesOf(services, responseCache));
}
