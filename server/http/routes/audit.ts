// The routes of `npm audit`. All are answered from the upstream's bulk route, which hears no name of this server's.
import { z } from "zod";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import type { JsonObject } from "../../../bundle/json.js";
import type { Caller } from "../../accounts/caller.js";
import type { Services } from "../../services.js";
import { auditReport } from "../../upstream/audit-report.js";
import { readAuditTree, versionsByName } from "../../upstream/audit-tree.js";
import { type Advisories, standInFor, type AuditedVersions } from "../../upstream/connection.js";
import { readJson } from "../body.js";
import type { ErrorReply } from "../failures.js";
import type { Exchange, Route } from "../route.js";

/** What a client asks, and how it wants the answer. */
interface AuditQuestion {
  readonly versions: AuditedVersions;
  readonly reply: (advisories: Advisories) => JsonObject;
}

const MAX_REQUEST_BYTES = 16 * 1024 * 1024;
const NAMES_PER_QUERY = 500;
/** Clients retry a 5xx, 408, 409 or 429 for a minute or more, and take a 404 for a registry that has no audit. */
const FAILED_DEPENDENCY = 424;

const BulkRequest = z.record(z.string(), z.array(z.string()));
const TreeRequest = z.record(z.string(), z.unknown());

export function auditRoutes(services: Services): Route[] {
  const route = (name: string, path: string, read: typeof readBulk): Route => ({
    name,
    method: "post",
    path: `/-/npm/v1/security/${path}`,
    access: "read",
    handle: async (exchange) => answer(services, exchange, await read(exchange)),
  });
  return [
    route("audit-bulk", "advisories/bulk", readBulk),
    route("audit-quick", "audits/quick", readTree),
    route("audit-full", "audits", readTree),
  ];
}

async function readBulk(exchange: Exchange): Promise<AuditQuestion> {
  const asked = await readJson(exchange, BulkRequest, MAX_REQUEST_BYTES);
  return { versions: new Map(Object.entries(asked)), reply: (advisories) => Object.fromEntries(advisories) };
}

async function readTree(exchange: Exchange): Promise<AuditQuestion> {
  const copies = readAuditTree(await readJson(exchange, TreeRequest, MAX_REQUEST_BYTES));
  return { versions: versionsByName(copies), reply: (advisories) => auditReport(copies, advisories) };
}

async function answer(services: Services, { caller, response }: Exchange, question: AuditQuestion): Promise<void> {
  const asked = await forUpstream(services, caller, question.versions);
  try {
    response.json(question.reply(await advisoriesOn(asked, services, caller)));
  } catch (cause) {
    services.log.warn({ cause: messageOf(cause) }, "An audit could not be answered");
    const failure: ErrorReply = { error: `Nothing was audited. ${messageOf(cause)}`, code: "SERVER_UNAVAILABLE" };
    // `npm install` ignores the failure, but prints this header.
    response.status(FAILED_DEPENDENCY).set("npm-notice", "The registry could not audit these packages.").json(failure);
  }
}

async function advisoriesOn(asked: AuditedVersions, { upstream }: Services, caller: Caller): Promise<Advisories> {
  if (asked.size === 0) return new Map();
  if (upstream?.admits(caller)) return upstream.advisories(asked, caller);
  const lack = upstream ? "You may not use this server's upstream" : "This server has no upstream";
  const message = `${lack} to ask about bundles that were not published here`;
  throw new RookeryError("SERVER_UNAVAILABLE", message);
}

/** Leaves out the names that were ever published here, or are in a reserved scope. */
async function forUpstream(
  { database, accounts, bundles }: Services,
  caller: Caller,
  versions: AuditedVersions,
): Promise<AuditedVersions> {
  const names = [...versions.keys()];
  const theirs = new Map(versions);
  for (let start = 0; start < names.length; start += NAMES_PER_QUERY) {
    const batch = names.slice(start, start + NAMES_PER_QUERY);
    const rows = await database.selectFrom("bundles").select("name").where("name", "in", batch).execute();
    for (const { name } of rows) theirs.delete(name);
  }
  for (const name of names) if ((await accounts.groupOfName(name)) !== undefined) theirs.delete(name);
  if (theirs.size > 0) return theirs;
  // An audit of a hidden name must fail whenever that of an absent one would.
  for (const name of names) if (await bundles.isHidden(name, caller)) return theirs.set(standInFor(name), ["1.0.0"]);
  return theirs;
}
