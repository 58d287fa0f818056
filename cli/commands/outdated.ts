import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags } from "../options/members.js";
import { wholeNumberFrom } from "../options/parsers.js";
import { printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends ClientOptions, MemberFlags {
  readonly timeoutMs?: number;
}

export function addOutdatedCommand(program: Command): void {
  addMemberOptions(clientCommand(program, "outdated"))
    .description("show the dependencies that are behind, the newest that resolves, and who holds the rest back")
    .argument("[name...]", "names or wildcards of declared dependencies (default: all)")
    .option("--timeout-ms <n>", "give up after this much search in one trial (default: 60000)", wholeNumberFrom(0))
    .action(outdated);
}

async function outdated(names: string[], flags: Options): Promise<void> {
  const { formatOutdated } = await import("../upgrade-report.js");
  const options = { ...filterOptionsOf(flags), timeoutMs: flags.timeoutMs };
  const report = await withRepository(flags, (repository) =>
    withProgress((onProgress) => repository.outdated(names, { ...options, onProgress })),
  );
  printResult(flags, report, formatOutdated(report));
  for (const line of report.warnings) printWarning(line);
  if (report.dependencies.length > 0) process.exitCode = 1;
}
