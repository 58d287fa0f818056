// The reply of the two older audit routes, made from the advisories of the bulk route.
import type Comparator from "semver/classes/comparator.js";
import type { JsonObject } from "../../bundle/json.js";
import { type Advisories, readAdvisory, vulnerableRangeOf } from "../../storage/advisories/bulk-route.js";
import type { AuditedCopy } from "./audit-tree.js";

const MAX_PATHS_PER_ADVISORY = 100;
/** How a report says that no version has a fix. */
const NO_VERSION = "<0.0.0";

export function auditReport(copies: readonly AuditedCopy[], advisories: Advisories): JsonObject {
  const reported = new Map<string, JsonObject>();
  const vulnerabilities = { info: 0, low: 0, moderate: 0, high: 0, critical: 0 };
  const suspects = copies.filter(({ name }) => advisories.has(name));
  for (const [name, listed] of advisories) {
    const named = suspects.filter((copy) => copy.name === name);
    for (const entry of listed) {
      const { id, ghsa = "", title, url, severity, vulnerableVersions } = readAdvisory(entry);
      const range = vulnerableRangeOf(vulnerableVersions);
      const affected = named.filter(({ version }) => range.test(version));
      if (affected.length === 0) continue;
      vulnerabilities[severity]++;
      // One advisory may concern several bundles.
      const key = reported.has(id) ? `${id}-${reported.size}` : id;
      reported.set(key, {
        github_advisory_id: ghsa,
        patched_versions: versionsAbove(range.set),
        ...entry,
        // pnpm crashes without these fields.
        ...{ title, url, severity, vulnerable_versions: vulnerableVersions },
        cves: Array.isArray(entry.cves) ? entry.cves.filter((cve) => typeof cve === "string") : [],
        module_name: name,
        findings: findingsOf(affected),
      });
    }
  }
  const metadata = { vulnerabilities, ...countsOf(copies) };
  return { actions: [], advisories: Object.fromEntries(reported), muted: [], metadata };
}

/** One finding for each version. */
function findingsOf(affected: readonly AuditedCopy[]): JsonObject[] {
  const findings = new Map<string, Omit<AuditedCopy, "name">>();
  let room = MAX_PATHS_PER_ADVISORY;
  for (const copy of affected) {
    if (room <= 0) break;
    const { version } = copy;
    const { dev = true, optional = true, bundled = true, paths = [] } = findings.get(version) ?? {};
    findings.set(version, {
      version,
      paths: [...paths, ...copy.paths.slice(0, room)],
      dev: dev && copy.dev,
      optional: optional && copy.optional,
      bundled: bundled && copy.bundled,
    });
    room -= copy.paths.length;
  }
  return [...findings.values()];
}

/** The bulk route does not say which versions have the fix, so those above the vulnerable ones are taken for them. */
function versionsAbove(alternatives: readonly (readonly Comparator[])[]): string {
  let highest: Comparator | undefined;
  for (const comparators of alternatives) {
    const bound = comparators.find(({ operator, value }) => value !== "" && !operator.startsWith(">"));
    if (!bound) return NO_VERSION;
    if (!highest || bound.semver.compare(highest.semver) > 0) highest = bound;
  }
  if (!highest) return NO_VERSION;
  const { operator, semver } = highest;
  // semver reads `<2` as `<2.0.0-0`.
  return operator === "<" ? `>=${semver.version.replace(/-0$/, "")}` : `>${semver.version}`;
}

function countsOf(copies: readonly AuditedCopy[]): JsonObject {
  const count = (isCounted: (copy: AuditedCopy) => boolean): number =>
    new Set(copies.filter(isCounted).map(({ name, version }) => `${name}@${version}`)).size;
  return {
    dependencies: count(({ dev, optional }) => !dev && !optional),
    devDependencies: count(({ dev }) => dev),
    optionalDependencies: count(({ optional }) => optional),
    totalDependencies: count(() => true),
  };
}
