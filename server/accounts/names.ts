// Checks on the names of users, groups, scopes and bundles.
import { quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import type { Database } from "../catalog/schema.js";

const TABLES = { user: "users", group: "user_groups" } as const;
type Kind = keyof typeof TABLES;

/** The server's own routes are under `/-/`, and browsers and crawlers ask any server for the other two. */
const SERVER_PATHS = ["-", "favicon.ico", "robots.txt"];

export function isServerPath(name: string): boolean {
  return SERVER_PATHS.includes(name.toLowerCase());
}

export function isScope(text: string): boolean {
  return text.startsWith("@") && isPackageName(`${text}/a`);
}

/** In lower case, or `@Acme/x` would escape the reservation and the rules of `@acme`. */
export function scopeOf(name: string): string | undefined {
  return name.startsWith("@") ? name.split("/", 1)[0]?.toLowerCase() : undefined;
}

/** Whether a user or a group could have this name. */
export function isAccountName(name: string): boolean {
  return /^[a-z\d][a-z\d._-]{0,63}$/.test(name);
}

export async function exists(database: Database, kind: Kind, name: string): Promise<boolean> {
  return (await findRow(database, kind, name))?.removed_at === null;
}

export async function checkExists(database: Database, kind: Kind, name: string): Promise<void> {
  if (await exists(database, kind, name)) return;
  throw new RookeryError("NOT_FOUND", `There is no ${kind} ${quote(name)}`);
}

/** Refuses a name that is malformed, is in use, or belonged to a removed user or group. */
export async function checkAvailable(database: Database, kind: Kind, name: string): Promise<void> {
  if (!isAccountName(name)) {
    const rule = "use up to 64 lower-case letters, digits, dots, dashes and underscores, the first a letter or digit";
    throw new RookeryError("INVALID_REQUEST", `${quote(name)} cannot name a ${kind}: ${rule}`);
  }
  const row = await findRow(database, kind, name);
  if (!row) return;
  const problem = row.removed_at === null ? "exists already" : "was removed, and its name is not given out again";
  throw new RookeryError("CONFLICT", `The ${kind} ${name} ${problem}`);
}

function findRow(database: Database, kind: Kind, name: string): Promise<{ removed_at: string | null } | undefined> {
  return database.selectFrom(TABLES[kind]).select("removed_at").where("name", "=", name).executeTakeFirst();
}
