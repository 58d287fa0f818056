// The first administrator's token. The operator either sets it in the settings, or reads a generated one at start-up.
import { type Database, FIRST_ADMINISTRATOR } from "../catalog/schema.js";
import { AuditLog } from "./audit-log.js";
import { deleteOrphans, hashOf, randomToken, tokenRow } from "./tokens.js";

/** Makes `token` the first administrator's, and revokes the token that was configured before. */
export async function configureToken(transaction: Database, token: string): Promise<void> {
  const earlier = transaction.selectFrom("tokens").select("hash").where("origin", "=", "configured");
  if ((await earlier.executeTakeFirst())?.hash === hashOf(token)) return;
  // The operator may configure a token that was generated. Its row is replaced, so the next change revokes it.
  await transaction
    .deleteFrom("tokens")
    .where((where) => where.or([where("origin", "=", "configured"), where("hash", "=", hashOf(token))]))
    .execute();
  await install(transaction, token, "configured");
  await deleteOrphans(transaction, FIRST_ADMINISTRATOR);
}

/** Makes a token, unless some administrator has a password or a valid token with full rights. */
export async function generateToken(transaction: Database, takesPasswords: boolean): Promise<string | undefined> {
  const administrators = transaction.selectFrom("users").select("name").where("role", "=", "admin");
  const withPassword = administrators.where("password_hash", "is not", null).limit(1);
  if (takesPasswords && (await withPassword.executeTakeFirst())) return undefined;
  const now = new Date().toISOString();
  const usable = await transaction
    .selectFrom("tokens")
    .select("hash")
    .where("user_name", "in", administrators)
    .where("access", "=", "read-write")
    .where("limited_to", "is", null)
    .where((where) => where.or([where("expires_at", "is", null), where("expires_at", ">", now)]))
    .limit(1)
    .executeTakeFirst();
  if (usable) return undefined;
  const token = randomToken();
  await install(transaction, token, "generated");
  return token;
}

async function install(transaction: Database, token: string, origin: "configured" | "generated"): Promise<void> {
  const user = FIRST_ADMINISTRATOR;
  await transaction.updateTable("users").set({ removed_at: null }).where("name", "=", user).execute();
  await transaction
    .insertInto("tokens")
    .values(tokenRow(token, user, {}, origin))
    .execute();
  await new AuditLog(transaction).record({ user, action: "token.create", subject: user, detail: { origin } });
}
