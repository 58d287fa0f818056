import { oneLine } from "./output.js";

/** Some fields of each row, in aligned columns under their names. */
export function formatTable(columns: readonly string[], rows: readonly Readonly<Record<string, unknown>>[]): string[] {
  const lines = [columns, ...rows.map((row) => columns.map((column) => formatCell(row[column])))];
  const widths = columns.map((_, index) =>
    lines.reduce((widest, cells) => Math.max(widest, cells[index]?.length ?? 0), 0),
  );
  const align = (cells: readonly string[]): string =>
    cells.map((cell, index) => cell.padEnd(widths[index] ?? 0)).join("  ");
  return lines.map((cells) => align(cells).trimEnd());
}

function formatCell(value: unknown): string {
  if (value === undefined || value === null) return "-";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (Array.isArray(value)) return value.map(formatCell).join(",") || "-";
  return oneLine(typeof value === "string" ? value : JSON.stringify(value)) || "-";
}
