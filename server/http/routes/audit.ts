// The routes of `npm audit`. All are answered from the upstream's bulk route, which hears no name of this server's.
import { setImmediate } from "node:timers/promises";
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { type Advisories, ADVISORIES_HEADER, type AuditedVersions } from "../../../storage/advisories/bulk-route.js";
import type { Caller } from "../../accounts/caller.js";
import type { AuditBody } from "../../auditing/worker.js";
import type { Services } from "../../services.js";
import { standInFor } from "../../upstream/connection.js";
import { readBody } from "../body.js";
import type { ErrorReply } from "../failures.js";
import type { Exchange, Route } from "../route.js";

const MAX_REQUEST_BYTES = 16 * 1024 * 1024;
const NAMES_PER_QUERY = 500;
/** Clients retry a 5xx, 408, 409 or 429 for a minute or more, and take a 404 for a registry that has no audit. */
const FAILED_DEPENDENCY = 424;

export function auditRoutes(services: Services): Route[] {
  const route = (name: string, path: string, form: AuditBody["form"]): Route => ({
    name,
    method: "post",
    path: `/-/npm/v1/security/${path}`,
    access: "read",
    handle: async (exchange) =>
      answer(services, exchange, { form, bytes: await readBody(exchange, MAX_REQUEST_BYTES) }),
  });
  return [
    route("audit-bulk", "advisories/bulk", "bulk"),
    route("audit-quick", "audits/quick", "tree"),
    route("audit-full", "audits", "tree"),
  ];
}

async function answer(services: Services, { caller, response }: Exchange, body: AuditBody): Promise<void> {
  const { auditReader } = services;
  const asked = await forUpstream(services, caller, await auditReader.versionsIn(body));
  try {
    const reply = await auditReader.replyTo(body, await advisoriesOn(asked, services, caller));
    // Nobody was asked, so an empty reply says nothing of these bundles.
    if (asked.size === 0) response.set(ADVISORIES_HEADER, "none");
    response.type("json").send(reply);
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
    for (const name of batch) if ((await accounts.groupOfName(name)) !== undefined) theirs.delete(name);
    // SQLite answers without a turn of the event loop.
    await setImmediate();
  }
  if (theirs.size > 0) return theirs;
  // An audit of a hidden name must fail whenever that of an absent one would.
  for (const name of names) {
    if (await bundles.isHidden(name, caller)) return theirs.set(standInFor(name), ["1.0.0"]);
    await setImmediate();
  }
  return theirs;
}
