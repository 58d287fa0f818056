// What a user leaves behind: their bundles, and the ways in and out that they opened.
import { isJsonObject } from "../../bundle/json.js";
import { groupedBy } from "../../resolver/model/graph.js";
import { BundleDraft } from "../catalog/draft.js";
import type { Database } from "../catalog/schema.js";
import type { Trust } from "../trust/terms.js";
import { allTrusts } from "../trust/trusts.js";
import { AuditLog } from "./audit-log.js";
import { exists } from "./names.js";
import { findByKey, type TokenInfo } from "./tokens.js";

export interface Holdings {
  readonly bundles: readonly OwnedBundle[];
  /** The user has seen these, and may have kept them. */
  readonly tokens: readonly TokenInfo[];
  /** These two are the server's own, and stay in force without the user who added them. */
  readonly trusts: readonly Trust[];
  readonly webhooks: readonly AddedWebhook[];
}

interface AddedWebhook {
  readonly id: string;
  readonly origin: string;
}

interface OwnedBundle {
  readonly name: string;
  readonly owners: readonly string[];
}

export interface Succession {
  /** The administrator who passes the bundles on. */
  readonly actor: string;
  readonly heir: string;
  /** Whether the heir also joins the other owners of a bundle, or only gets those that would have none. */
  readonly getsAll: boolean;
}

export async function holdingsOf(database: Database, user: string): Promise<Holdings> {
  return {
    bundles: await bundlesOf(database, user),
    tokens: await tokensMadeBy(database, user),
    trusts: (await allTrusts(database)).filter(({ addedBy }) => addedBy === user),
    webhooks: await webhooksAddedBy(database, user),
  };
}

/** Takes the user off each of their bundles. Resolves to those, with their new owners. */
export async function passBundlesOn(
  transaction: Database,
  user: string,
  { actor, heir, getsAll }: Succession,
): Promise<OwnedBundle[]> {
  const passed: OwnedBundle[] = [];
  for (const { name, owners: before } of await bundlesOf(transaction, user)) {
    const others: string[] = [];
    for (const owner of before) if (owner !== user && (await exists(transaction, "user", owner))) others.push(owner);
    const owners = getsAll || others.length === 0 ? [...new Set([...others, heir])].sort() : others;
    const draft = await BundleDraft.open(transaction, name);
    await draft.setOwners(owners);
    await draft.finish();
    await new AuditLog(transaction).record({ user: actor, action: "owners.set", subject: name, detail: { owners } });
    passed.push({ name, owners });
  }
  return passed;
}

/** Only the audit log knows who made a token. */
async function tokensMadeBy(database: Database, user: string): Promise<TokenInfo[]> {
  const entries = await database
    .selectFrom("audit_log")
    .select("detail")
    .where("user_name", "=", user)
    .where("action", "=", "token.create")
    .where("subject", "!=", user)
    .orderBy("number")
    .execute();
  const tokens: TokenInfo[] = [];
  for (const entry of entries) {
    const detail: unknown = JSON.parse(entry.detail ?? "{}");
    const token = isJsonObject(detail) && typeof detail.key === "string" && (await findByKey(database, detail.key));
    if (token) tokens.push(token);
  }
  return tokens;
}

async function webhooksAddedBy(database: Database, user: string): Promise<AddedWebhook[]> {
  const entries = database.selectFrom("audit_log").where("user_name", "=", user).where("action", "=", "webhook.add");
  const rows = await database
    .selectFrom("webhooks")
    .select(["id", "url"])
    .where("id", "in", entries.select("subject"))
    .orderBy("created_at")
    .execute();
  return rows.map(({ id, url }) => ({ id, origin: new URL(url).origin }));
}

async function bundlesOf(database: Database, user: string): Promise<OwnedBundle[]> {
  const rows = await database
    .selectFrom("owners")
    .selectAll()
    .where("name", "in", database.selectFrom("owners").select("name").where("user_name", "=", user))
    .orderBy("name")
    .orderBy("user_name")
    .execute();
  return Array.from(
    groupedBy(rows, ({ name }) => name),
    ([name, own]) => ({ name, owners: own.map((row) => row.user_name) }),
  );
}
