// The routes of `npm audit`. They forward the request to the upstream, without the names that belong to this server.
import { z } from "zod";
import { messageOf } from "../../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import type { Services } from "../../services.js";
import { AuditTree } from "../../upstream/audit-tree.js";
import { readJson } from "../body.js";
import type { Exchange, Route } from "../route.js";

const BULK = "/-/npm/v1/security/advisories/bulk";
const QUICK = "/-/npm/v1/security/audits/quick";
const FULL = "/-/npm/v1/security/audits";

const MAX_REQUEST_BYTES = 16 * 1024 * 1024;
const NAMES_PER_QUERY = 500;
const versionsByName = z.record(z.string(), z.array(z.string()));
const anyObject = z.record(z.string(), z.unknown());

export function auditRoutes(services: Services): Route[] {
  const route = (name: string, path: string, audit: typeof auditTree): Route => ({
    name,
    method: "post",
    path,
    access: "read",
    async handle(exchange) {
      exchange.response.json(await audit(services, exchange, path));
    },
  });
  return [
    route("audit-bulk", BULK, auditBulk),
    route("audit-quick", QUICK, auditTree),
    route("audit-full", FULL, auditTree),
  ];
}

async function auditBulk(services: Services, exchange: Exchange, path: string): Promise<JsonObject> {
  const asked = await readJson(exchange, versionsByName, MAX_REQUEST_BYTES);
  const answer = await fromUpstream(services, exchange, async (upstream) => {
    const ours = await oursAmong(services, Object.keys(asked));
    const theirs = Object.entries(asked).filter(([name]) => !ours.has(name));
    if (theirs.length === 0) return {};
    const advisories = parseReply(await upstream.audit(path, Object.fromEntries(theirs)));
    return Object.fromEntries(Object.entries(advisories).filter(([name]) => !ours.has(name)));
  });
  return answer ?? {};
}

async function auditTree(services: Services, exchange: Exchange, path: string): Promise<JsonObject> {
  const tree = new AuditTree(await readJson(exchange, anyObject, MAX_REQUEST_BYTES));
  const answer = await fromUpstream(services, exchange, async (upstream) => {
    const forwarded = tree.without(await oursAmong(services, [...tree.names]));
    // Some registries have only one of the two routes.
    const text = await upstream
      .audit(path, forwarded)
      .catch(() => upstream.audit(path === QUICK ? FULL : QUICK, forwarded));
    const report = parseReply(tree.restore(text));
    if (!isJsonObject(report.metadata)) throw new Error("Its answer is no audit report");
    return report;
  });
  return answer ?? cleanReport(tree.names.size);
}

/** Undefined if no upstream answered. A 5xx would make clients retry for minutes, so `npm-notice` reports a failure. */
async function fromUpstream(
  { upstream, log }: Services,
  { response }: Exchange,
  ask: (upstream: NonNullable<Services["upstream"]>) => Promise<JsonObject>,
): Promise<JsonObject | undefined> {
  try {
    return upstream && (await ask(upstream));
  } catch (cause) {
    log.warn({ cause: messageOf(cause) }, "The upstream did not answer an audit");
    response.set("npm-notice", "The upstream registry did not answer, so nothing was audited.");
    return undefined;
  }
}

/** The names that were ever published here, or are in a reserved scope. */
async function oursAmong({ database, accounts }: Services, names: readonly string[]): Promise<Set<string>> {
  const ours = new Set<string>();
  for (let start = 0; start < names.length; start += NAMES_PER_QUERY) {
    const batch = names.slice(start, start + NAMES_PER_QUERY);
    const rows = await database.selectFrom("bundles").select("name").where("name", "in", batch).execute();
    for (const { name } of rows) ours.add(name);
  }
  for (const name of names) if ((await accounts.groupOfName(name)) !== undefined) ours.add(name);
  return ours;
}

function parseReply(text: string): JsonObject {
  return anyObject.parse(JSON.parse(text));
}

/** pnpm crashes on a report that lacks any of this. */
function cleanReport(dependencies: number): JsonObject {
  const vulnerabilities = { info: 0, low: 0, moderate: 0, high: 0, critical: 0 };
  const counts = { dependencies, devDependencies: 0, optionalDependencies: 0, totalDependencies: dependencies };
  return { actions: [], advisories: {}, muted: [], metadata: { vulnerabilities, ...counts } };
}
