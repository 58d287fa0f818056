import { codeOf } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { versionRow } from "./reading.js";
import type { BundleHead, VersionContent } from "./records.js";
import type { Database } from "./schema.js";

type Latest = Pick<VersionContent, "version" | "manifest">;

/** These limits bound the work of a publish, and keep its insert to one statement. */
const MAX_DEPENDENCIES = 1000;
const MAX_SPEC_LENGTH = 100;

/** Records the bundle as a dependent of each dependency of its `latest` version. Only rows that differ are written. */
export async function indexDependencies(database: Database, { name, latest }: BundleHead): Promise<void> {
  const row = latest === undefined ? undefined : versionRow(database, name, latest).select(["version", "manifest"]);
  await replaceDependencies(database, name, await row?.executeTakeFirstOrThrow());
}

export async function replaceDependencies(
  database: Database,
  dependent: string,
  latest: Latest | undefined,
): Promise<void> {
  const rows = await database
    .selectFrom("dependents")
    .select(["name", "spec"])
    .where("dependent", "=", dependent)
    .execute();
  const before = new Map(rows.map(({ name, spec }) => [name, spec]));
  const after = latest === undefined ? new Map<string, string>() : specsOf(dependent, latest);

  const dropped = rows.filter(({ name, spec }) => after.get(name) !== spec).map(({ name }) => name);
  const added = [...after].flatMap(([name, spec]) => (before.get(name) === spec ? [] : { name, dependent, spec }));
  if (dropped.length > 0) {
    await database.deleteFrom("dependents").where("name", "in", dropped).where("dependent", "=", dependent).execute();
  }
  if (added.length > 0) await database.insertInto("dependents").values(added).execute();
}

/** The specs of a version's dependencies, by bundle name. For an alias that is the real name, not the slot. */
function specsOf(name: string, { version, manifest }: Latest): Map<string, string> {
  try {
    const { dependencies } = Manifest.from({ ...(JSON.parse(manifest) as JsonObject), name, version });
    // A dependency with no range comes from git, a URL or a file, and so is not a bundle of this server.
    const bundles = dependencies.slice(0, MAX_DEPENDENCIES).filter(({ ranges }) => ranges.length > 0);
    return new Map(bundles.map((dependency) => [dependency.name, dependency.spec.slice(0, MAX_SPEC_LENGTH)]));
  } catch (error) {
    // `admin import` and an upstream supply manifests that a publish would refuse.
    if (codeOf(error) === "INVALID_MANIFEST") return new Map();
    throw error;
  }
}
