import type { Command } from "commander";
import { addAccountCommands } from "../admin/accounts.js";
import { addAuditLogCommand } from "../admin/audit.js";
import { addIdentityCommands } from "../admin/identities.js";
import { addCacheCommands } from "../admin/caches.js";
import { addImportCommand } from "../admin/import.js";
import { addIncidentCommands } from "../admin/incidents.js";
import { addKeyCommands } from "../admin/keys.js";
import { addRetentionCommands, addRuleCommands } from "../admin/rules.js";
import { addStateCommands } from "../admin/state.js";
import { addTrustCommands } from "../admin/trusts.js";
import { addUpstreamCommands } from "../admin/upstreams.js";
import { addWebhookCommands } from "../admin/webhooks.js";

export function addAdminCommand(program: Command): void {
  const admin = program
    .command("admin")
    .description("manage a server's accounts, keys and data; the token is ROOKERY_TOKEN, or else ROOKERY_ADMIN_TOKEN");
  addAccountCommands(admin);
  addIdentityCommands(admin);
  addUpstreamCommands(admin);
  addRuleCommands(admin);
  addRetentionCommands(admin);
  addTrustCommands(admin);
  addKeyCommands(admin);
  addIncidentCommands(admin);
  addWebhookCommands(admin);
  addCacheCommands(admin);
  addAuditLogCommand(admin);
  addStateCommands(admin);
  addImportCommand(admin);
}
