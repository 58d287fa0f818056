// The conflicts that refuse a publish, whoever makes it. Each check runs early, to save work, and again in the
// transaction.
import { sql } from "kysely";
import { RookeryError } from "../../bundle/errors.js";
import { versionRow } from "./reading.js";
import type { VersionContent } from "./records.js";
import type { Database } from "./schema.js";

export type VersionState = "new" | "published" | "unpublished";

/**
 * Refuses a name that differs from a taken one only in case: the two would share a folder on macOS and Windows, and one
 * could pass for the other.
 */
export async function checkLetterCase(database: Database, name: string): Promise<void> {
  const twin = await takenSpellingOf(database, name);
  if (twin !== undefined && twin !== name) {
    throw new RookeryError("CONFLICT", `The name ${name} differs only in letter case from one that is taken`);
  }
}

/** The name of the bundle that has this name in any letter case. */
export async function takenSpellingOf(database: Database, name: string): Promise<string | undefined> {
  const query = database.selectFrom("bundles").select("name");
  return (await query.where(sql<string>`lower(name)`, "=", name.toLowerCase()).executeTakeFirst())?.name;
}

/** The state of this version with this tarball. Throws if the version has, or ever had, another tarball. */
export async function stateOf(
  database: Database,
  name: string,
  { version, integrity }: VersionContent,
): Promise<VersionState> {
  const row = await versionRow(database, name, version).select(["integrity", "unpublished_at"]).executeTakeFirst();
  const existing = row ?? (await releasedVersion(database, name, version));
  if (!existing) return "new";
  const state = row?.unpublished_at === null ? "published" : "unpublished";
  if (existing.integrity === integrity) return state;
  const past = state === "published" ? "is already published" : "was once published";
  throw new RookeryError("VERSION_TAKEN", `${name}@${version} ${past}, with other content`, {
    hint: "A version never changes. Publish this as a new one.",
  });
}

function releasedVersion(
  database: Database,
  name: string,
  version: string,
): Promise<{ integrity: string } | undefined> {
  const released = database.selectFrom("released_versions").select("integrity");
  return released.where("name", "=", name.toLowerCase()).where("version", "=", version).executeTakeFirst();
}
