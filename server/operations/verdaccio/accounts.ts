import { AuditLog } from "../../accounts/audit-log.js";
import { isHtpasswdHash } from "../../accounts/htpasswd-hashes.js";
import { checkAvailable, exists } from "../../accounts/names.js";
import { hashInherited } from "../../accounts/passwords.js";
import { recordChange } from "../../catalog/changes.js";
import type { Database } from "../../catalog/schema.js";
import { IMPORTER, remember, wasImported } from "./ledger.js";
import { attempt, type ImportReport, invalidSource } from "./report.js";

/** Holds the imported users. Verdaccio has no owners, and by default lets each of its users publish every package. */
const GROUP = "verdaccio";
const PLAIN = "{PLAIN}";

type ImportState = Pick<ImportReport, "dryRun" | "leftOut">;

/** The group of imported users, made on the first run. Null if it has been removed since, or its name is taken. */
export async function importGroup(database: Database, run: ImportState): Promise<string | null> {
  if (await wasImported(database, "group", GROUP)) return (await exists(database, "group", GROUP)) ? GROUP : null;
  const made = await attempt(run, `group ${GROUP}`, async () => {
    await add(database, run, "group", GROUP, async (transaction) => {
      await transaction.insertInto("user_groups").values({ name: GROUP }).execute();
    });
    return GROUP;
  });
  return made ?? null;
}

/** Adds ordinary users, and never touches an account that exists. */
export async function importUsers(
  database: Database,
  report: ImportReport,
  hashes: ReadonlyMap<string, string>,
): Promise<void> {
  for (const [name, hash] of hashes) {
    await attempt(report, `user ${name}`, async () => {
      if (await wasImported(database, "user", name)) {
        report.alreadyHere.users++;
        return;
      }
      const user = { name, email: "", role: "user", password_hash: await storableHash(hash) } as const;
      await add(database, report, "user", name, async (transaction) => {
        const created_at = new Date().toISOString();
        await transaction
          .insertInto("users")
          .values({ ...user, created_at })
          .execute();
        if (report.group === null) return;
        await transaction.insertInto("memberships").values({ user_name: name, group_name: report.group }).execute();
      });
      report.imported.users++;
    });
  }
}

async function storableHash(hash: string): Promise<string> {
  if (isHtpasswdHash(hash)) return hash;
  if (hash.startsWith(PLAIN) && hash !== PLAIN) return hashInherited(hash.slice(PLAIN.length));
  throw invalidSource("The password's hash is of an unknown kind: not bcrypt (up to cost 17), MD5, {SHA} or crypt");
}

async function add(
  database: Database,
  { dryRun }: ImportState,
  kind: "user" | "group",
  name: string,
  insert: (transaction: Database) => Promise<void>,
): Promise<void> {
  if (dryRun) return checkAvailable(database, kind, name);
  await database.transaction().execute(async (transaction) => {
    await checkAvailable(transaction, kind, name);
    await insert(transaction);
    await remember(transaction, kind, name);
    await new AuditLog(transaction).record({ user: IMPORTER, action: `${kind}.add`, subject: name });
    await recordChange(transaction, "accounts");
  });
}
