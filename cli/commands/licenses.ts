import { Argument, type Command } from "commander";
import type { LicensedBundle, LicenseGroup } from "../../repository/index.js";
import { withRepository } from "../options/client.js";
import { printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";
import { reportCommand, type ReportFlags, reportOptionsOf } from "../reports/flags.js";
import { withNotes } from "../reports/notes.js";

const REMARKS: Partial<Record<LicenseGroup["kind"], string>> = {
  missing: "none is named",
  other: "no SPDX expression",
  unlicensed: "no right to use it is granted",
};

export function addLicensesCommand(program: Command): void {
  reportCommand(program, "licenses")
    .description("list the locked bundles by licence")
    .addArgument(new Argument("[list]", "changes nothing, and is there for pnpm's habit").choices(["list", "ls"]))
    .action((_, flags: ReportFlags) => licenses(flags));
}

async function licenses(flags: ReportFlags): Promise<void> {
  const report = await withRepository(flags, (repository) =>
    withProgress((onProgress) => repository.licenses({ ...reportOptionsOf(flags), onProgress })),
  );
  const { licenses: groups, unread, warnings } = report;
  const lines = groups.flatMap(formatGroup);
  printResult(
    flags,
    report,
    lines.length > 0 ? lines : unread.length > 0 ? "No bundle could be read." : "No dependencies.",
  );
  for (const line of warnings) printWarning(line);
  for (const { id, reason } of unread) printWarning(`the licence of ${id} is unknown: ${reason}`);
  if (unread.some(({ optional }) => !optional)) process.exitCode = 1;
}

function formatGroup({ license, kind, bundles }: LicenseGroup): string[] {
  return [`${withNotes(license, [REMARKS[kind]])}: ${bundles.length}`, ...bundles.map(formatBundle)];
}

function formatBundle({ id, dev, forOtherPlatform, bundledIn, file }: LicensedBundle): string {
  const notes = [dev && "dev", forOtherPlatform && "other platform", bundledIn && `bundled in ${bundledIn}`];
  return `  ${withNotes(id, [...notes, file && `see ${file}`])}`;
}
