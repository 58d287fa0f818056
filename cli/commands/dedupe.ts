import type { Command } from "commander";
import { changeProject, type InstallFlags, installingCommand } from "../options/install.js";

interface Options extends InstallFlags {
  readonly check?: boolean;
}

export function addDedupeCommand(program: Command): void {
  installingCommand(program, "dedupe")
    .description("move the lock to the fewest versions that the ranges allow, and install")
    .option("--check", "write nothing, and exit with 1 if the lock would change")
    .action(dedupe);
}

function dedupe(flags: Options): Promise<void> {
  return changeProject(flags, async (repository, options) => {
    const report = await repository.dedupe({ ...options, check: flags.check });
    if (flags.check && !report.upToDate) process.exitCode = 1;
    return report;
  });
}
