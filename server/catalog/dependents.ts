import { codeOf } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { versionRow } from "./reading.js";
import type { BundleHead } from "./records.js";
import type { Database } from "./schema.js";

/** These bound the work of a publish, and keep it to one statement. */
const MAX_DEPENDENCIES = 1000;
const LONGEST_SPEC = 100;

/** Lists the bundle as a dependent of all that its `latest` version asks for. It writes only what differs. */
export async function indexDependencies(database: Database, { name: dependent, latest }: BundleHead): Promise<void> {
  const rows = await database
    .selectFrom("dependents")
    .select(["name", "spec"])
    .where("dependent", "=", dependent)
    .execute();
  const before = new Map(rows.map(({ name, spec }) => [name, spec]));
  const after = latest === undefined ? new Map<string, string>() : await readSpecs(database, dependent, latest);

  const dropped = rows.filter(({ name, spec }) => after.get(name) !== spec).map(({ name }) => name);
  const added = [...after].flatMap(([name, spec]) => (before.get(name) === spec ? [] : { name, dependent, spec }));
  if (dropped.length > 0) {
    await database.deleteFrom("dependents").where("name", "in", dropped).where("dependent", "=", dependent).execute();
  }
  if (added.length > 0) await database.insertInto("dependents").values(added).execute();
}

/** By the name that is looked up, which under an alias is not the one that code imports. */
async function readSpecs(database: Database, name: string, version: string): Promise<Map<string, string>> {
  const { manifest } = await versionRow(database, name, version).select("manifest").executeTakeFirstOrThrow();
  try {
    const { dependencies } = Manifest.from({ ...(JSON.parse(manifest) as JsonObject), name, version });
    // One with no range comes from git, a URL or a file, and so is no bundle of this server.
    const bundles = dependencies.slice(0, MAX_DEPENDENCIES).filter(({ ranges }) => ranges.length > 0);
    return new Map(bundles.map((dependency) => [dependency.name, dependency.spec.slice(0, LONGEST_SPEC)]));
  } catch (error) {
    // An import takes what a publish would refuse.
    if (codeOf(error) === "INVALID_MANIFEST") return new Map();
    throw error;
  }
}
