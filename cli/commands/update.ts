import type { Command } from "commander";
import { changeProject, type InstallFlags, installingCommand } from "../options/install.js";

export function addUpdateCommand(program: Command): void {
  installingCommand(program, "update")
    .description("move the lock to the best versions within the written ranges, and install")
    .argument("[name...]", "the bundles to move (default: all)")
    .action((names: string[], flags: InstallFlags) =>
      changeProject(flags, (repository, options) => repository.update(names, options)),
    );
}
