import { type Command, Option } from "commander";
import { withRepository } from "../options/client.js";
import { wholeNumberFrom } from "../options/parsers.js";
import { print, printJson, printWarning } from "../output.js";
import { reportCommand, type ReportFlags, reportOptionsOf } from "../reports/flags.js";

interface Options extends ReportFlags {
  readonly depth?: number;
  readonly all?: boolean;
}

export function addListCommand(program: Command): void {
  reportCommand(program, "list")
    .alias("ls")
    .description("show the locked dependencies as a tree")
    .argument("[name...]", "show only what leads to these, such as acme.api, 'acme.*' or acme.api@^1")
    .option("--depth <n>", "how many levels below the direct dependencies (default: 0, or all with a name)", parseDepth)
    .addOption(new Option("-a, --all", "every level").conflicts("depth"))
    .action(list);
}

async function list(names: string[], flags: Options): Promise<void> {
  const { formatList } = await import("../reports/list.js");
  const options = { ...reportOptionsOf(flags), names, depth: flags.all ? Infinity : flags.depth };
  const report = await withRepository(flags, (repository) => repository.list(options));
  const isEmpty = report.members.length === 0;
  if (flags.json) printJson(report);
  else if (!isEmpty) print(formatList(report));
  for (const line of report.warnings) printWarning(line);
  if (isEmpty) process.exitCode = 1;
}

/** npm and pnpm take `Infinity` too. */
function parseDepth(text: string): number {
  return text === "Infinity" ? Infinity : wholeNumberFrom(0)(text);
}
