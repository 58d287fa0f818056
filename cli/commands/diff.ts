import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags } from "../options/members.js";
import { printResult, printWarning } from "../output.js";

export function addDiffCommand(program: Command): void {
  addMemberOptions(clientCommand(program, "diff"))
    .description("show what the lock adds, removes and moves since a commit, and new install scripts")
    .argument("[git-ref]", "the branch, tag or commit to compare with (default: HEAD)")
    .action(diff);
}

async function diff(ref = "HEAD", flags: ClientOptions & MemberFlags): Promise<void> {
  const { formatDiff } = await import("../reports/diff.js");
  const report = await withRepository(flags, (repository) => repository.diffLock(ref, filterOptionsOf(flags)));
  printResult(flags, report, formatDiff(report, ref));
  for (const line of report.warnings) printWarning(line);
}
