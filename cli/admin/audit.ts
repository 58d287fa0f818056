import type { Command } from "commander";
import { clientCommand } from "../options/client.js";
import { wholeNumberFrom } from "../options/parsers.js";
import { list } from "./requests.js";

const COLUMNS = ["number", "time", "user", "action", "subject", "detail"];

export function addAuditLogCommand(admin: Command): void {
  clientCommand(admin, "audit")
    .description("list the server's writes, the newest first")
    .option("--user <name>", "only this user's writes")
    .option("--subject <name>", "only the writes to this bundle, user, group or scope")
    .option("--before <number>", "only the writes before this entry", wholeNumberFrom(1))
    .option("--limit <count>", "how many to list (default: 100, at most 10000)", wholeNumberFrom(1))
    .action(list("audit", COLUMNS, { field: "entries", filters: ["user", "subject", "before", "limit"] }));
}
