// The routes of `npm audit`. All are answered from the bulk routes of the upstreams, each of which hears only its names,
// and from this server's own advisories.
import { setImmediate } from "node:timers/promises";
import { messageOf } from "../../../bundle/errors.js";
import { type Advisories, ADVISORIES_HEADER, type AuditedVersions } from "../../../storage/advisories/bulk-route.js";
import type { Caller } from "../../accounts/caller.js";
import type { AuditBody } from "../../auditing/worker.js";
import type { Services } from "../../services.js";
import { standInFor } from "../../upstream/connection.js";
import type { Upstream } from "../../upstream/upstream.js";
import { readBody } from "../body.js";
import type { ErrorReply } from "../failures.js";
import type { Exchange, Route } from "../route.js";

const MAX_REQUEST_BYTES = 16 * 1024 * 1024;
const NAMES_PER_QUERY = 500;
/** Clients retry a 5xx, 408, 409 or 429 for a minute or more, and take a 404 for a registry that has no audit. */
const FAILED_DEPENDENCY = 424;
const GRAVE = new Set<unknown>(["high", "critical"]);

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

async function answer(services: Services, { base, caller, response }: Exchange, body: AuditBody): Promise<void> {
  const { advisories, auditReader, upstreams } = services;
  const versions = await auditReader.versionsIn(body);
  const asked = await byUpstream(services, caller, versions);
  const own = await advisories.on(versions, caller, base);
  try {
    let isPartial = Boolean(own?.size) && asked.delete(undefined);
    const theirs = await upstreams.advisories(asked, caller).catch((cause: unknown): Advisories => {
      // With less than this to report, a client might pass an audit that the upstream would have failed.
      if (![...(own?.values() ?? [])].flat().some(({ severity }) => GRAVE.has(severity))) throw cause;
      services.log.warn({ cause: messageOf(cause) }, "An audit was answered without the upstream");
      isPartial = true;
      return new Map();
    });
    const merged = new Map(theirs);
    for (const [name, entries] of own ?? []) merged.set(name, [...entries, ...(theirs.get(name) ?? [])]);
    const reply = await auditReader.replyTo(body, merged);
    if (isPartial) response.set("npm-notice", "For some packages, only this registry's own advisories were checked.");
    // Nobody was asked, so an empty reply says nothing of these bundles.
    if (asked.size === 0 && !own) response.set(ADVISORIES_HEADER, "none");
    response.type("json").send(reply);
  } catch (cause) {
    services.log.warn({ cause: messageOf(cause) }, "An audit could not be answered");
    const failure: ErrorReply = { error: `Nothing was audited. ${messageOf(cause)}`, code: "SERVER_UNAVAILABLE" };
    // `npm install` ignores the failure, but prints this header.
    response.status(FAILED_DEPENDENCY).set("npm-notice", "The registry could not audit these packages.").json(failure);
  }
}

/** What to ask each upstream. It leaves out the names that were published here, or are in a reserved scope. */
async function byUpstream(
  { database, accounts, bundles, upstreams }: Services,
  caller: Caller,
  versions: AuditedVersions,
): Promise<Map<Upstream | undefined, AuditedVersions>> {
  const names = [...versions.keys()];
  const ours = new Set<string>();
  for (let start = 0; start < names.length; start += NAMES_PER_QUERY) {
    const batch = names.slice(start, start + NAMES_PER_QUERY);
    const rows = await database.selectFrom("bundles").select("name").where("name", "in", batch).execute();
    for (const { name } of rows) ours.add(name);
    for (const name of batch) if ((await accounts.groupOfName(name)) !== undefined) ours.add(name);
    // SQLite answers without a turn of the event loop.
    await setImmediate();
  }
  const asked = new Map<Upstream | undefined, Map<string, readonly string[]>>();
  for (const [name, wanted] of versions) {
    if (ours.has(name)) continue;
    const upstream = upstreams.of(name);
    asked.set(upstream, (asked.get(upstream) ?? new Map<string, readonly string[]>()).set(name, wanted));
  }
  // An audit of a hidden name must fail whenever that of an absent one would.
  for (const name of ours) {
    const upstream = upstreams.of(name);
    if (asked.has(upstream)) continue;
    if (await bundles.isHidden(name, caller)) asked.set(upstream, new Map([[standInFor(name), ["1.0.0"]]]));
    await setImmediate();
  }
  return new Map([...asked].filter(([upstream]) => upstream?.settings.audit !== false));
}
