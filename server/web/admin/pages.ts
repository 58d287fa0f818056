import type { Page } from "../page.js";
import { showAudit } from "./audit.js";
import { type AdminChange, pagesOf } from "./changes.js";
import { addAdvisory, removeAdvisory, showAdvisories } from "./sections/advisories.js";
import { showAffected } from "./sections/affected.js";
import { addBlock, removeBlock, showBlocks } from "./sections/blocks.js";
import { clearBuildCache, grantWriter, revokeWriter, showBuildCache } from "./sections/build-cache.js";
import { retryDeliveries, showDeliveries } from "./sections/deliveries.js";
import { addGroup, joinGroup, leaveGroup, removeGroup, showGroup, showGroups } from "./sections/groups.js";
import { linkIdentity, showIdentities, unlinkIdentity } from "./sections/identities.js";
import { rotateKey, showKeys } from "./sections/keys.js";
import { addRetention, removeRetention, runRetention, showDryRun, showRetention } from "./sections/retention.js";
import { addRule, removeRule, showRules } from "./sections/rules.js";
import { releaseScope, reserveScope, showScopes } from "./sections/scopes.js";
import { createToken, revokeToken, showTokens } from "./sections/tokens.js";
import { addTrust, removeTrust, showTrusts } from "./sections/trusts.js";
import { dropCache, giveNameBack, moveCache, showUpstreams } from "./sections/upstreams.js";
import { removeUser, resetPassword, showUser } from "./sections/user.js";
import { addUser, showUsers } from "./sections/users.js";
import { addWebhook, pauseWebhook, removeWebhook, resumeWebhook, showWebhooks } from "./sections/webhooks.js";

/** The table of the pages below `/admin`. */
export const ADMIN_PAGES: readonly Page[] = [
  ...section("admin", "", ({ links }) => ({ redirect: links.users() })),
  ...section("users", "/users", showUsers, addUser),
  ...section("user", "/users/:user", showUser, resetPassword, removeUser),
  ...section("tokens", "/tokens", showTokens, createToken, revokeToken),
  ...section("identities", "/identities", showIdentities, linkIdentity, unlinkIdentity),
  ...section("groups", "/groups", showGroups, addGroup, removeGroup),
  ...section("group", "/groups/:group", showGroup, joinGroup, leaveGroup),
  ...section("scopes", "/scopes", showScopes, reserveScope, releaseScope),
  ...section("trusts", "/trusts", showTrusts, addTrust, removeTrust),
  ...section("blocks", "/blocks", showBlocks, addBlock, removeBlock),
  ...section("affected", "/affected", showAffected),
  ...section("advisories", "/advisories", showAdvisories, addAdvisory, removeAdvisory),
  ...section("rules", "/rules", showRules, addRule, removeRule),
  ...section("retention", "/retention", showRetention, addRetention, removeRetention),
  ...section("dry-run", "/retention/dry-run", showDryRun, runRetention),
  ...section("webhooks", "/webhooks", showWebhooks, addWebhook, pauseWebhook, resumeWebhook, removeWebhook),
  ...section("deliveries", "/deliveries", showDeliveries, retryDeliveries),
  ...section("upstreams", "/upstreams", showUpstreams, moveCache, dropCache, giveNameBack),
  ...section("build-cache", "/build-cache", showBuildCache, clearBuildCache, grantWriter, revokeWriter),
  ...section("keys", "/keys", showKeys, rotateKey),
  ...section("audit", "/audit", showAudit),
];

/** A page, and the changes that it offers. */
function section(name: string, path: string, handle: Page["handle"], ...changes: AdminChange[]): Page[] {
  const page: Page = { name: `page-${name}`, method: "get", path: `/admin${path}`, access: "admin", handle };
  return [page, ...changes.flatMap(pagesOf)];
}
