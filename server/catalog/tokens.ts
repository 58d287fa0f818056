import { createHash, randomBytes } from "node:crypto";
import type { Database, Tables } from "./schema.js";

const ADMINISTRATOR = "admin";

/** Who a token stands for. Only hashes are stored, so a copy of the catalog lets nobody in. */
export class Tokens {
  constructor(private readonly database: Database) {}

  /** The name of the token's user, if it is a valid one. */
  async userOf(token: string): Promise<string | undefined> {
    const query = this.database.selectFrom("tokens").select("user_name").where("hash", "=", hashOf(token));
    return (await query.executeTakeFirst())?.user_name;
  }

  /** Makes `token` the administrator's, in place of the one that was configured before. */
  async configureAdministrator(token: string): Promise<void> {
    await this.database.transaction().execute(async (transaction) => {
      await transaction.deleteFrom("tokens").where("origin", "=", "configured").execute();
      await addAdministratorToken(transaction, token, "configured");
    });
  }

  /** Makes a token for the administrator if there is none. This is the only time that it can be read. */
  generateFirst(): Promise<string | undefined> {
    return this.database.transaction().execute(async (transaction) => {
      if (await transaction.selectFrom("tokens").select("hash").limit(1).executeTakeFirst()) return undefined;
      // The prefix lets a secret scanner recognise it.
      const token = `rookery_${randomBytes(32).toString("base64url")}`;
      await addAdministratorToken(transaction, token, "generated");
      return token;
    });
  }
}

/** A generated token that is then configured becomes a configured one, which is the way to retire it. */
async function addAdministratorToken(
  database: Database,
  token: string,
  origin: Tables["tokens"]["origin"],
): Promise<void> {
  await database
    .insertInto("tokens")
    .values({ hash: hashOf(token), user_name: ADMINISTRATOR, origin, created_at: new Date().toISOString() })
    .onConflict((conflict) => conflict.column("hash").doUpdateSet({ origin }))
    .execute();
}

/** A fast hash will do: unlike a password, a token is too long to guess. */
function hashOf(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}
