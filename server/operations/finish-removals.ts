import { revokeGrants } from "../accounts/groups.js";
import { passBundlesOn } from "../accounts/holdings.js";
import type { Database } from "../catalog/schema.js";

/** The actor in the audit log. No user can have this name. */
const UPGRADE = "(upgrade)";

/**
 * Earlier releases left removed users among the owners, and removed groups their grants. This finishes those removals:
 * the longest-serving administrator gets the bundles that would have no owner.
 */
export async function finishRemovals(database: Database): Promise<void> {
  const users = await database
    .selectFrom("users")
    .select("name")
    .where("removed_at", "is not", null)
    .where((where) => where.exists(where.selectFrom("owners").select("name").whereRef("user_name", "=", "users.name")))
    .execute();
  const groups = await database
    .selectFrom("user_groups")
    .select("name")
    .where("removed_at", "is not", null)
    .where("name", "in", database.selectFrom("grants").select("group_name"))
    .execute();
  if (users.length + groups.length === 0) return;
  await database.transaction().execute(async (transaction) => {
    const administrators = transaction.selectFrom("users").select("name").where("role", "=", "admin");
    const heir = await administrators.where("removed_at", "is", null).orderBy("created_at").executeTakeFirstOrThrow();
    const succession = { actor: UPGRADE, heir: heir.name, getsAll: false };
    for (const { name } of users) await passBundlesOn(transaction, name, succession);
    for (const { name } of groups) await revokeGrants(transaction, name, UPGRADE);
  });
}
