import type { Command } from "commander";
import { changeProject, type InstallFlags, installingCommand, withOmittingFlags } from "../options/install.js";
import { withSpellings } from "../options/spellings.js";

export function addRemoveCommand(program: Command): void {
  // npm's users say where a name is, which Rookery finds by itself.
  const fields = { "-S, --save": {}, "-D, --save-dev": {}, "-O, --save-optional": {} };
  withSpellings(withOmittingFlags(installingCommand(program, "remove")), fields)
    .description("take dependencies out of package.json, and install")
    .argument("<name...>", "as package.json has them")
    .action((names: string[], flags: InstallFlags) =>
      changeProject(flags, (repository, options) => repository.remove(names, options)),
    );
}
