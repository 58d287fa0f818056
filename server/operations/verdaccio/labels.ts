// "Labels" are tags and deprecations, which can change on both sides between two imports. Each gets a three-way merge:
// Verdaccio's change is taken unless Rookery has a change of its own.
import { quote } from "../../../bundle/errors.js";
import { newestRelease } from "../../../bundle/versions/version.js";
import { publishedVersions, readTags } from "../../catalog/reading.js";
import type { Database } from "../../catalog/schema.js";
import { isTag } from "../../publish/claim.js";
import { type Labels, lastSeen } from "./ledger.js";
import type { SourcePackage } from "./metadata.js";
import type { Omission } from "./report.js";

export interface LabelPlan {
  /** An empty text removes the tag, or lifts the deprecation. */
  readonly changes: Labels;
  /** What the next run compares Verdaccio's labels with. */
  readonly seen: Labels;
  readonly leftOut: readonly Omission[];
}

/** `taken` are the source's versions that Rookery serves, or in a dry run would serve. */
export async function planLabels(
  database: Database,
  name: string,
  source: SourcePackage,
  taken: ReadonlySet<string>,
): Promise<LabelPlan> {
  const earlier = await lastSeen(database, name);
  const ours = await labelsHere(database, name);
  const leftOut: Omission[] = [];

  const tags = new Map<string, string>();
  for (const [tag, version] of source.tags) {
    const before = earlier.tags.get(tag);
    const isUsable = isTag(tag) && (taken.has(version) || version === before);
    const kept = isUsable ? version : before;
    if (kept !== undefined) tags.set(tag, kept);
    if (isUsable) continue;
    const reason = isTag(tag)
      ? `It points to ${quote(version)}, which is left out or unpublished`
      : "It is not a tag, which is a short word that cannot be read as a version range";
    leftOut.push({ subject: `tag ${tag} of ${name}`, reason });
  }
  const latest = tags.get("latest") ?? earlier.tags.get("latest") ?? newestRelease([...taken]);
  if (latest !== undefined) tags.set("latest", latest);

  const deprecations = new Map(earlier.deprecations);
  for (const { version, deprecated } of source.versions.filter(({ version }) => taken.has(version))) {
    if (deprecated === undefined) deprecations.delete(version);
    else deprecations.set(version, deprecated);
  }

  const seen = { tags, deprecations };
  function merge(kind: keyof Labels, subjectOf: (key: string) => string): Map<string, string> {
    const changes = new Map<string, string>();
    for (const key of new Set([...earlier[kind].keys(), ...seen[kind].keys()])) {
      const [base, there, here] = [earlier[kind].get(key), seen[kind].get(key), ours[kind].get(key)];
      if (there === base || there === here) continue;
      if (here === base) changes.set(key, there ?? "");
      else leftOut.push({ subject: subjectOf(key), reason: disagreement(there, here) });
    }
    return changes;
  }
  const changes = {
    tags: merge("tags", (tag) => `tag ${tag} of ${name}`),
    deprecations: merge("deprecations", (version) => `deprecation of ${name}@${version}`),
  };
  return { changes, seen, leftOut };
}

async function labelsHere(database: Database, name: string): Promise<Labels> {
  const deprecated = publishedVersions(database, name).select(["version", "deprecated"]);
  const rows = await deprecated.where("deprecated", "is not", null).execute();
  return {
    tags: await readTags(database, name),
    deprecations: new Map(rows.map((row) => [row.version, row.deprecated ?? ""])),
  };
}

function disagreement(there: string | undefined, here: string | undefined): string {
  const show = (value: string | undefined): string => (value === undefined ? "none" : quote(value));
  return `Verdaccio has ${show(there)}, but it was changed in Rookery, which keeps ${show(here)}`;
}
