import type { AffectedBundle, AffectedReport } from "../../server/incidents/affected.js";
import { formatTable } from "../table.js";

const HEADINGS: readonly (readonly [AffectedBundle["reach"], string])[] = [
  ["today", "Resolves to it today"],
  ["blocked", "Would resolve to it today, but for the block"],
  ["possible", "Can reach it: a lock may hold it, but a fresh resolution does not"],
];
const NAMES_SHOWN = 10;

export function formatAffected(report: AffectedReport): string[] {
  return [...formatBundles(report), "", ...formatDownloads(report)];
}

export function warningsOf({ bundles, outages }: AffectedReport): string[] {
  const warnings: string[] = [];
  for (const { upstream, unknown, stale } of outages) {
    const silence = `The upstream ${upstream} did not answer for`;
    if (unknown.length > 0) warnings.push(`${silence} ${some(unknown)}. Bundles that reach it that way are missing.`);
    if (stale.length > 0) warnings.push(`${silence} ${some(stale)}. The cache was used, which may lack new versions.`);
  }
  const count = bundles.filter(({ estimated }) => estimated).length;
  if (count > 0)
    warnings.push(`The resolver had no time for ${count} of these, so their group is estimated from their ranges.`);
  return warnings;
}

function formatBundles({ spec, bundles, outages }: AffectedReport): string[] {
  if (bundles.length === 0) {
    const isWhole = outages.length === 0;
    return [
      `No bundle published here ${isWhole ? "can" : "is known to"} reach ${spec}${isWhole ? "." : ", but an upstream is down."}`,
    ];
  }
  const groups = HEADINGS.flatMap(([reach, heading]) => {
    const group = bundles.filter((bundle) => bundle.reach === reach);
    const lines = group.map(formatPath);
    return lines.length > 0 ? ["", `${heading} (${lines.length}):`, ...lines] : [];
  });
  return groups.slice(1);
}

function formatPath({ path, estimated }: AffectedBundle): string {
  return `  ${path.join(" > ")}${path.length === 1 ? " (itself)" : ""}${estimated ? " (estimated)" : ""}`;
}

function formatDownloads({ recordedSince, downloads }: AffectedReport): string[] {
  const coverage =
    recordedSince === null
      ? "Downloads are not being recorded, so who downloaded it is not known. Start every process with --record-downloads."
      : `Downloads are recorded since ${recordedSince}.${downloads.length > 0 ? "" : " Nobody has downloaded it since then."}`;
  if (downloads.length === 0) return [coverage];
  const rows = downloads.map(({ name, version, user, token, address, ...times }) => ({
    ...times,
    version: `${name}@${version}`,
    user: user ?? `anonymous at ${address}`,
    token: token?.key,
    label: token?.label,
  }));
  return [coverage, ...formatTable(["version", "user", "token", "label", "first", "last", "count"], rows)];
}

function some(names: readonly string[]): string {
  const rest = names.length - NAMES_SHOWN;
  return names.slice(0, NAMES_SHOWN).join(", ") + (rest > 0 ? ` and ${rest} more` : "");
}
