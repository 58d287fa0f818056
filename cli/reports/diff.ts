import type { LockDiff, NewInstallScripts, ReviewedChange } from "../../repository/index.js";
import { withNotes } from "./notes.js";

const MAX_UNKNOWN_SHOWN = 10;

export function formatDiff({ changes, newScripts, unknownScripts }: LockDiff, ref: string): string[] {
  if (changes.length === 0) return [`No bundle was added, removed or moved since ${ref}.`];
  const direct = changes.filter((change) => change.direct);
  const indirect = changes.filter((change) => !change.direct);
  const more = unknownScripts.length - MAX_UNKNOWN_SHOWN;
  const unknown = [...unknownScripts.slice(0, MAX_UNKNOWN_SHOWN), ...(more > 0 ? [`and ${more} more`] : [])];
  return [
    ...section("Direct dependencies:", direct.flatMap(formatChange)),
    ...section("Indirect dependencies:", indirect.flatMap(formatChange)),
    ...section("New install scripts:", newScripts.flatMap(formatScripts)),
    ...section("Not in the store, so their install scripts are unknown. `rookery fetch` runs none:", unknown),
    summaryOf(changes),
  ];
}

function section(heading: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [heading, ...lines.map((line) => `  ${line}`), ""] : [];
}

function formatChange({ name, from, to, source, downgrade, differences }: ReviewedChange): string[] {
  const sign = from === undefined ? "+" : to === undefined ? "-" : "~";
  const versions = [...new Set([from, to])].filter((version) => version !== undefined).join(" → ");
  const hasOtherBytes = differences.some(({ field }) => field === "integrity");
  return [
    withNotes(`${sign} ${name} ${versions}`, [
      source,
      downgrade && "downgrade",
      hasOtherBytes && "same version, other hash",
    ]),
    ...differences.map((each) => `    ${each.field}: ${each.from ?? "none"} → ${each.to ?? "none"}`),
  ];
}

function formatScripts({ id, scripts, allowed, unknownBefore }: NewInstallScripts): string[] {
  return [
    withNotes(id, [
      allowed ? "allowed to run" : "not allowed to run",
      unknownBefore && `${unknownBefore} may have had some too`,
    ]),
    ...Object.entries(scripts).map(([event, command]) => `    ${event}: ${command}`),
  ];
}

function summaryOf(changes: readonly ReviewedChange[]): string {
  const added = changes.filter(({ from }) => from === undefined).length;
  const removed = changes.filter(({ to }) => to === undefined).length;
  return `${added} added, ${removed} removed, ${changes.length - added - removed} changed`;
}
