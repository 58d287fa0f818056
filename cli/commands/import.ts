import type { Command } from "commander";
import { changeProject, type InstallFlags, installingCommand } from "../options/install.js";
import { nonEmptyPath } from "../options/parsers.js";

export function addImportCommand(program: Command): void {
  installingCommand(program, "import")
    .description("convert the lock of npm, pnpm, Yarn or Bun to rookery.lock, and install")
    .argument("[file]", "their lock (default: the one in the project)", nonEmptyPath)
    .action((file: string | undefined, flags: InstallFlags) =>
      changeProject(flags, (repository, options) => repository.importLock(file, options)),
    );
}
