import type { Command } from "commander";
import { addDependencies, withAddFlags } from "../options/add.js";
import { installingCommand } from "../options/install.js";

export function addAddCommand(program: Command): void {
  withAddFlags(installingCommand(program, "add"))
    .description("write dependencies to package.json, and install")
    .argument("<spec...>", "such as acme.lint, acme.lint@^1, lint@npm:acme.lint@1 or ../lib")
    .action(addDependencies);
}
