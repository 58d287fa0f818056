import type { Command } from "commander";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import type { AdminRow } from "../../repository/administration.js";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { wholeNumberFrom } from "../options/parsers.js";
import { printResult } from "../output.js";
import { formatTable } from "../table.js";
import { open } from "./requests.js";

const COLUMNS = ["number", "time", "user", "action", "subject", "via", "token", "detail"];
/** An older server ignores these. */
const LATER_FILTERS = ["partial", "action", "token", "since", "until"] as const;
const FILTERS = ["user", "subject", "before", "limit", ...LATER_FILTERS] as const;

type AuditLogOptions = ClientOptions & Partial<Record<(typeof FILTERS)[number], string | number | boolean>>;

export function addAuditLogCommand(admin: Command): void {
  clientCommand(admin, "audit")
    .description("list the server's writes, the newest first")
    .option("--user <name>", "only this user's writes")
    .option("--subject <name>", "only the writes to this bundle, user or group, or to this @scope and its bundles")
    .option("--partial", "let --user and --subject match any part of a name")
    .option("--action <name>", "only this action, such as publish, or this kind, such as token")
    .option("--token <text>", "only the writes with the token that has this key, or this in its label")
    .option("--since <time>", "only from this time on, such as 2026-12-31, '2026-12-31 14:30' (UTC), yesterday or 7d")
    .option("--until <time>", "only up to the end of this day or minute")
    .option("--before <number>", "only the writes before this entry", wholeNumberFrom(1))
    .option("--limit <count>", "how many to list (default: 100, at most 10000)", wholeNumberFrom(1))
    .action(listEntries);
}

async function listEntries(options: AuditLogOptions): Promise<void> {
  const query = Object.fromEntries(FILTERS.map((name) => [name, options[name]]));
  const reply = await (await open(options)).read(["audit"], query);
  const understood: unknown[] = Array.isArray(reply.understood) ? reply.understood : [];
  const ignored = LATER_FILTERS.find((name) => options[name] !== undefined && !understood.includes(name));
  if (ignored) throw new RookeryError("INVALID_REQUEST", `This server is too old for --${ignored}`);
  if (!Array.isArray(reply.entries)) throw new RookeryError("SERVER_UNAVAILABLE", "The server's reply has no entries");
  const entries = reply.entries.filter(isJsonObject);
  printResult(options, { entries }, formatTable(COLUMNS, entries.map(rowOf)));
}

function rowOf({ token, ...entry }: AdminRow): AdminRow {
  return { ...entry, token: isJsonObject(token) ? [token.key, token.label].map(String).join(" ") : undefined };
}
