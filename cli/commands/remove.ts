import type { Command } from "commander";
import { changeProject, type InstallFlags, installingCommand } from "../options/install.js";

export function addRemoveCommand(program: Command): void {
  installingCommand(program, "remove")
    .description("take dependencies out of package.json, and install")
    .argument("<name...>", "as package.json has them")
    .action((names: string[], flags: InstallFlags) =>
      changeProject(flags, (repository, options) => repository.remove(names, options)),
    );
}
