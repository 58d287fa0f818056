import type { Command } from "commander";
import type { Inspection } from "../../repository/index.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { nonEmptyPath } from "../options/parsers.js";
import { formatSize, oneLine, printResult } from "../output.js";

export function addInspectCommand(program: Command): void {
  clientCommand(program, "inspect")
    .description("show what a bundle holds and what is wrong with it, without running it")
    .argument("[dir|tarball|spec]", "what to read", nonEmptyPath, ".")
    .action(inspect);
}

async function inspect(input: string, options: ClientOptions): Promise<void> {
  const inspection = await withRepository(options, (repository) => repository.inspect(input));
  printResult(options, inspection, formatInspection(inspection));
}

function formatInspection(inspection: Inspection): string[] {
  const { id, integrity, packedBytes, unpackedBytes, files, unread, entryPoints, modules, findings } = inspection;
  const specifiers = new Set(modules.flatMap(({ imports }) => imports.map(({ specifier }) => specifier)));
  const pairs = (record: Inspection["tasks"]): string[] => Object.entries(record).map((pair) => pair.join(": "));
  return [
    id,
    `integrity: ${integrity}`,
    `size: ${formatSize(packedBytes)} packed, ${formatSize(unpackedBytes)} unpacked`,
    ...section(
      "files",
      files.map(({ path, size }) => `${path} (${formatSize(size)})`),
    ),
    ...(unread.length > 0 ? section("too large to look into", unread) : []),
    ...section("entry points", entryPoints.map(formatEntryPoint)),
    ...section("imports", [...specifiers].filter((specifier) => !specifier.startsWith(".")).sort()),
    ...section("tasks", pairs(inspection.tasks)),
    ...section("install scripts", pairs(inspection.installScripts)),
    ...section(
      "findings",
      findings.map(({ kind, message }) => `${kind}: ${message}`),
    ),
  ];
}

function formatEntryPoint(entry: Inspection["entryPoints"][number]): string {
  const { field, name, conditions, path, format, exports } = entry;
  const place = `${field} ${name}${conditions.length > 0 ? ` [${conditions.join(" ")}]` : ""}`;
  return `${place} → ${path}${format ? ` (${format})` : ""}${exports.length > 0 ? `: ${exports.join(", ")}` : ""}`;
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [`${title}: none`] : [`${title}:`, ...lines.map((line) => `  ${oneLine(line)}`)];
}
