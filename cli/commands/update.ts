import type { Command } from "commander";
import { changeProject, type InstallFlags, installingCommand } from "../options/install.js";

export function addUpdateCommand(program: Command): void {
  installingCommand(program, "update")
    .description("move the named bundles, or all, to the best versions within their ranges, and install")
    .argument("[name...]", "the bundles to move (default: all)")
    .action((names: string[], flags: InstallFlags) =>
      changeProject(flags, (repository, options) => repository.update(names, options)),
    );
}
