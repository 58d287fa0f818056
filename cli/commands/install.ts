import type { Command } from "commander";
import {
  changeProject,
  type InstallFlags,
  installingCommand,
  installOptionsOf,
  printReport,
} from "../install-options.js";

interface Options extends InstallFlags {
  readonly frozen?: boolean;
}

export function addInstallCommand(program: Command): void {
  installingCommand(program, "install")
    .description("lock the project's dependencies, and lay them out in node_modules")
    .option("--frozen", "write nothing to the lock, and fail if it does not match package.json")
    .action(install);
}

async function install(flags: Options): Promise<void> {
  const { frozen, server, offline, parameter: parameters } = flags;
  const { checkInstalled } = await import("../../repository/project/up-to-date.js");
  const report = checkInstalled({ server, offline, parameters }, installOptionsOf(flags));
  if (report) printReport(report, flags);
  else await changeProject(flags, (repository, options) => repository.install({ ...options, frozen }));
}
