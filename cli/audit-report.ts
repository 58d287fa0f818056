import { groupedBy } from "../resolver/model/graph.js";
import { SEVERITIES } from "../storage/advisories/severity.js";
import type {
  AuditFixReport,
  AuditRemedy,
  UnauditedBundle,
  UnfixedBundle,
  Vulnerability,
  VulnerabilityReport,
} from "../repository/index.js";
import { printReport } from "./install-report.js";
import { oneLine, print, printJson, printWarning } from "./output.js";

const MAX_PATHS = 3;
const MAX_NAMED = 10;
const MAX_TITLE_LENGTH = 200;
const SEVERITY_WIDTH = Math.max(...SEVERITIES.map(({ length }) => length));

export function printAudit(report: VulnerabilityReport | AuditFixReport, { json }: { readonly json?: boolean }): void {
  const fix = "fixed" in report ? report : undefined;
  if (json) printJson(report);
  else {
    if (fix) printReport({ ...fix, warnings: [] });
    const blocks = Array.from(groupedBy(report.findings, idOf), ([id, findings]) => {
      const unfixed = fix?.unfixed.find((bundle) => idOf(bundle) === id);
      return [id, ...[...formatFindings(findings), ...(unfixed ? formatUnfixed(unfixed) : [])].map(indented), ""];
    });
    print([...(fix ? [""] : []), ...blocks.flat(), ...(fix ? summaryOfFix(fix) : summaryOf(report))]);
  }
  for (const line of [...report.warnings, ...formatUnaudited(report.unaudited)]) printWarning(line);
}

/** Those of one version, which share their paths. */
function formatFindings(findings: readonly Vulnerability[]): string[] {
  const { paths = [], morePaths = false } = findings[0] ?? {};
  const further = paths.length - MAX_PATHS;
  return [
    ...findings.flatMap(({ advisory: { id, severity, title, url, vulnerableVersions } }) => [
      `${severity.padEnd(SEVERITY_WIDTH)}  ${oneLine(title).slice(0, MAX_TITLE_LENGTH)} (${oneLine(vulnerableVersions)})`,
      `${"".padEnd(SEVERITY_WIDTH)}  ${url || `advisory ${id}`}`,
    ]),
    ...paths.slice(0, MAX_PATHS).map((path) => `via ${path.join(" > ")}`),
    ...(further > 0 || morePaths ? [morePaths ? "and many more paths" : `and ${count(further, "more path")}`] : []),
  ];
}

function formatUnfixed({ name, heldBy, reason, remedy }: UnfixedBundle): string[] {
  return [
    ...heldBy.map(({ dependent, range }) => `in the way: ${dependent} needs ${name} ${range}`),
    ...reason,
    ...(remedy
      ? ["This was tried, and clears it:", ...stepsOf(remedy).map(indented)]
      : ["No change that was tried clears it."]),
  ];
}

function stepsOf({ ranges, overrides, needsEditing, commands }: AuditRemedy): string[] {
  const edits = [
    ...ranges.map(({ file, field, name, from, to }) => `in ${file}, change ${name} in ${field} from ${from} to ${to}`),
    ...Object.entries(overrides).map(
      ([key, spec]) =>
        `in package.json, put ${JSON.stringify(key)}: ${JSON.stringify(spec)} first in rookery.overrides`,
    ),
  ];
  return [...(needsEditing ? edits : []), ...commands];
}

function summaryOf(report: VulnerabilityReport): string[] {
  const { findings, audited, unaudited } = report;
  if (audited === 0 && unaudited.length > 0) return ["Nothing was audited"];
  const among = `in ${count(audited, "audited bundle")}`;
  if (findings.length === 0) return [`No findings ${among}${notesOn(report)}`];
  return [
    `${count(findings.length, "finding")} ${among}: ${tallyOf(findings)}${notesOn(report)}`,
    "`rookery audit --fix` clears those that the declared ranges allow.",
  ];
}

function summaryOfFix(report: AuditFixReport): string[] {
  const { fixed, findings, dryRun } = report;
  if (fixed.length + findings.length === 0) return summaryOf(report);
  const total = count(fixed.length + findings.length, "finding");
  const left = findings.length > 0 ? `. Left: ${tallyOf(findings)}` : "";
  return [
    ...Array.from(groupedBy(fixed, idOf), ([id, cleared]) => `fix for ${id}: ${tallyOf(cleared)}`),
    `${dryRun ? "Would clear" : "Cleared"} ${fixed.length} of ${total}${left}${notesOn(report)}`,
  ];
}

function tallyOf(findings: readonly Vulnerability[]): string {
  const bySeverity = groupedBy(findings, ({ advisory }) => advisory.severity);
  return Array.from(bySeverity, ([severity, { length }]) => `${length} ${severity}`).join(", ");
}

function notesOn({ passed, level, findings, ignored, unaudited }: VulnerabilityReport): string {
  const notes = [
    ...(passed && findings.length > 0 ? [`passed at the level ${level}`] : []),
    ...(ignored.length > 0 ? [`${ignored.length} ignored`] : []),
    ...(unaudited.length > 0 ? [`${unaudited.length} not audited`] : []),
  ];
  return notes.length > 0 ? ` (${notes.join(", ")})` : "";
}

function formatUnaudited(unaudited: readonly UnauditedBundle[]): string[] {
  const byReason = groupedBy(unaudited, ({ reason }) => reason);
  return Array.from(byReason, ([reason, bundles]) => {
    const named = bundles.slice(0, MAX_NAMED).map(idOf);
    const rest = bundles.length > MAX_NAMED ? ` and ${bundles.length - MAX_NAMED} more` : "";
    return `not audited, since ${reason}: ${named.join(", ")}${rest}`;
  });
}

function idOf({ name, version }: Pick<Vulnerability, "name" | "version">): string {
  return `${name}@${version}`;
}

function indented(line: string): string {
  return `  ${line}`;
}

function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}
