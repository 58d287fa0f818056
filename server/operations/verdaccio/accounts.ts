// Imports Verdaccio's users from its htpasswd file.
import { existsSync, statSync } from "node:fs";
import { basename, dirname, join, sep } from "node:path";
import { collect } from "../../../bundle/archive/walk.js";
import { decodeText } from "../../../bundle/json.js";
import { AuditLog } from "../../accounts/audit-log.js";
import { isHtpasswdHash } from "../../accounts/htpasswd-hashes.js";
import { checkAvailable, exists } from "../../accounts/names.js";
import { hashImportedPassword } from "../../accounts/passwords.js";
import { recordChange } from "../../catalog/changes.js";
import type { Database } from "../../catalog/schema.js";
import { IMPORTER, remember, wasImported } from "./ledger.js";
import { attempt, type ImportReport, invalidSource, type Omission } from "./report.js";
import { readSourceFile } from "./storage-folder.js";

/** The group of imported users. Verdaccio has no owners, and by default lets each user publish every package. */
const GROUP = "verdaccio";
const PLAIN = "{PLAIN}";

const MAX_HTPASSWD_BYTES = 16 * 1024 * 1024;
const XDG_STORAGE = sep + join(".local", "share", "verdaccio", "storage");

type ImportState = Pick<ImportReport, "dryRun" | "leftOut">;

export interface Htpasswd {
  /** By user. Of two lines for one user the last counts, as it does to Verdaccio. */
  readonly hashes: ReadonlyMap<string, string>;
  readonly malformed: readonly Omission[];
}

/** Looks where Verdaccio's own configurations keep the file, given the storage folder's absolute path. */
export function findHtpasswd(storage: string): string | undefined {
  const parent = dirname(storage);
  const folders = [storage, parent];
  // Older Docker images have /verdaccio/conf beside /verdaccio/storage.
  if (basename(storage) === "storage") folders.push(join(parent, "conf"));
  if (storage.endsWith(XDG_STORAGE)) folders.push(join(storage.slice(0, -XDG_STORAGE.length), ".config", "verdaccio"));
  const candidates = folders.flatMap((folder) => [join(folder, "htpasswd"), join(folder, ".htpasswd")]);
  return candidates.find((path) => existsSync(path) && statSync(path).isFile());
}

/** A line is `user:hash`, and may go on with `:comment`. */
export async function readHtpasswd(path: string): Promise<Htpasswd> {
  const lines = decodeText(await collect(readSourceFile(path, MAX_HTPASSWD_BYTES))).split(/\r\n|\r|\n/);
  const hashes = new Map<string, string>();
  const malformed: Omission[] = [];
  for (const [index, line] of lines.entries()) {
    const [user = "", hash] = line.split(":", 2).map((part) => part.trim());
    if (line.trim() === "" || user.startsWith("#")) continue;
    // The line is not quoted, since it may hold a password.
    if (!user || hash === undefined) malformed.push({ subject: `${path}:${index + 1}`, reason: "It is not USER:HASH" });
    else hashes.set(user, hash);
  }
  return { hashes, malformed };
}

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
  if (hash.startsWith(PLAIN) && hash !== PLAIN) return hashImportedPassword(hash.slice(PLAIN.length));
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
