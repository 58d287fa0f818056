// npm's bulk route for advisories, as commands and the server's upstream ask it.
import Range from "semver/classes/range.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { SEVERITIES, type Severity } from "./severity.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { Outage } from "../../http/outage.js";

export const BULK_AUDIT_PATH = "-/npm/v1/security/advisories/bulk";
/** A Rookery server sets this to `none` where its empty reply comes from no source of advisories. */
export const ADVISORIES_HEADER = "rookery-advisories";
/** The statuses of a registry that has no audit. */
export const NO_SUCH_ROUTE = new Set([404, 405, 410, 501]);

export type AuditedVersions = ReadonlyMap<string, readonly string[]>;
/** By the name of the bundle that they concern, as the registry wrote them. */
export type Advisories = ReadonlyMap<string, readonly JsonObject[]>;

/** A known weakness in some versions of a bundle. Its texts are the registry's own. */
export interface Advisory {
  /** The registry's number for it. */
  readonly id: string;
  /** Its name in GitHub's database, if `url` has that. */
  readonly ghsa: string | undefined;
  readonly title: string;
  readonly url: string;
  readonly severity: Severity;
  /** A range. */
  readonly vulnerableVersions: string;
}

/** Throws unless the reply is a list of advisories, so that no nonsense passes for a clean audit. */
export function advisoriesIn(reply: unknown, asked: AuditedVersions, url: URL): Advisories {
  const hasId = (entry: unknown): entry is JsonObject =>
    isJsonObject(entry) && (typeof entry.id === "number" || typeof entry.id === "string");
  const malformed = (): Outage => new Outage(url, "its reply is no list of advisories");
  if (!isJsonObject(reply)) throw malformed();
  const advisories = new Map<string, JsonObject[]>();
  for (const [name, entries] of Object.entries(reply)) {
    if (!Array.isArray(entries) || !entries.every(hasId)) throw malformed();
    if (asked.has(name)) advisories.set(name, entries);
  }
  return advisories;
}

/** One that lacks a severity or a range must still fail an audit, so it counts as high, and for all versions. */
export function readAdvisory(entry: JsonObject): Advisory {
  const textOf = (value: unknown): string => (typeof value === "string" ? value : "");
  const url = textOf(entry.url);
  return {
    id: String(entry.id),
    ghsa: /GHSA(?:-\w{4}){3}/.exec(url)?.[0],
    title: textOf(entry.title),
    url,
    severity: SEVERITIES.find((severity) => severity === entry.severity) ?? "high",
    vulnerableVersions: textOf(entry.vulnerable_versions) || "*",
  };
}

/**
 * As in npm, it includes prereleases. One that cannot be read includes all versions.
 * @internal
 */
export function vulnerableRangeOf(text: string): Range {
  return VersionRange.fromNpm(text)?.toSemver({ anyPrerelease: true }) ?? new Range("*", { includePrerelease: true });
}
