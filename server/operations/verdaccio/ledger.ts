// What earlier imports brought over.
import type { Database, Tables } from "../../catalog/schema.js";

/** The user name of an import in the audit log. No real user can have this name. */
export const IMPORTER = "(import)";

type Kind = Tables["imports"]["kind"];

/** What can change about a bundle on both sides: versions by tag, and messages by version. */
export type Labels = Readonly<Record<"tags" | "deprecations", ReadonlyMap<string, string>>>;

export async function wasImported(database: Database, kind: Kind, name: string): Promise<boolean> {
  return !name.includes("\0") && (await find(database, kind, name)) !== undefined;
}

/** The labels that Verdaccio had at the last run. */
export async function lastSeen(database: Database, name: string): Promise<Labels> {
  const seen = (await find(database, "bundle", name))?.seen ?? "{}";
  const { tags, deprecations } = JSON.parse(seen) as Partial<Record<keyof Labels, [string, string][]>>;
  return { tags: new Map(tags), deprecations: new Map(deprecations) };
}

export async function remember(transaction: Database, kind: Kind, name: string, labels?: Labels): Promise<void> {
  const seen = labels ? JSON.stringify({ tags: [...labels.tags], deprecations: [...labels.deprecations] }) : null;
  await transaction
    .insertInto("imports")
    .values({ kind, name, seen })
    .onConflict((conflict) => conflict.columns(["kind", "name"]).doUpdateSet({ seen }))
    .execute();
}

function find(database: Database, kind: Kind, name: string): Promise<{ seen: string | null } | undefined> {
  return database
    .selectFrom("imports")
    .select("seen")
    .where("kind", "=", kind)
    .where("name", "=", name)
    .executeTakeFirst();
}
