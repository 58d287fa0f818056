import type { Command } from "commander";
import { overlayOption } from "../options/client.js";
import { changeProject, type InstallFlags, installingCommand, installOptionsOf } from "../options/install.js";

interface Options extends InstallFlags {
  readonly frozen?: boolean;
  readonly overlay?: boolean;
}

export function addInstallCommand(program: Command): void {
  installingCommand(program, "install")
    .description("lock the project's dependencies, and lay them out in node_modules")
    .option("--frozen", "write nothing to the lock, and fail if it does not match package.json")
    .addOption(overlayOption())
    .allowExcessArguments()
    .action(install);
}

async function install(flags: Options, command: Command): Promise<void> {
  if (command.args.length > 0) command.error("error: install takes no names. To add a dependency, use rookery add.");
  const { frozen, overlay, json, parameter: parameters } = flags;
  const { reportIfInstalled } = await import("../install-report.js");
  if (reportIfInstalled({ parameters }, { ...installOptionsOf(flags), frozen, overlay }, json)) return;
  await changeProject(flags, (repository, options) => repository.install({ ...options, frozen, overlay }));
}
