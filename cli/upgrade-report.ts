// The text of `outdated` and `update --latest`.
import type { LatestReport, OutdatedReport, UncomparedDependency } from "../repository/index.js";
import { oneLine } from "./output.js";
import { formatTable } from "./table.js";

const MAX_NAMED = 3;

/** The dependents are shown only where there is more than one to tell apart. */
export function formatOutdated({ dependencies, notCompared }: OutdatedReport): string[] {
  const hasMembers = new Set([...dependencies, ...notCompared].flatMap(({ dependents }) => dependents)).size > 1;
  const columns = ["name", "current", "wanted", "resolvable", "latest", ...(hasMembers ? ["dependents"] : [])];
  const rows = dependencies.map((each) => ({
    ...each,
    name: `${each.name}${each.bundle === each.name ? "" : ` (npm:${each.bundle})`}${each.dev ? " (dev)" : ""}`,
    dependents: shortList(each.dependents),
  }));
  const reasons = dependencies.flatMap(({ name, reason }) => (reason ? `  ${name}: ${oneLine(reason)}` : []));
  return [
    ...(rows.length > 0 ? formatTable(columns, rows) : ["Nothing is behind."]),
    ...(reasons.length > 0 ? ["", "Held back:", ...new Set(reasons)] : []),
    ...(notCompared.length > 0 ? ["", ...formatNotCompared(notCompared)] : []),
  ];
}

/** What goes before the report of the install. */
export function formatLatest({ ranges, held, notCompared }: LatestReport): string[] {
  const files = [...new Set(ranges.map(({ file }) => file))];
  const lines = [
    ...files.flatMap((file) => [
      `${file}:`,
      ...ranges
        .filter((each) => each.file === file)
        .map(({ name, field, from, to }) => `  ${name} ${from} → ${to} (${field})`),
    ]),
    ...(held.length > 0 ? ["Held back:"] : []),
    ...held.map(({ name, version, latest, reason }) => `  ${name} ${version}, latest ${latest}: ${oneLine(reason)}`),
    ...formatNotCompared(notCompared.filter(({ source }) => source !== "workspace")),
  ];
  return lines.length > 0 ? [...lines, ""] : [];
}

function formatNotCompared(dependencies: readonly UncomparedDependency[]): string[] {
  const sources = [...new Set(dependencies.map(({ source }) => source))].sort();
  const lists = sources.map((source) => {
    const names = dependencies.filter((each) => each.source === source).map(({ name }) => name);
    return `${shortList(names)} (${source})`;
  });
  return lists.length > 0 ? [`Not compared: ${lists.join("; ")}`] : [];
}

function shortList(names: readonly string[]): string {
  const more = names.length - MAX_NAMED;
  return more > 1 ? `${names.slice(0, MAX_NAMED).join(", ")} and ${more} more` : names.join(", ");
}
