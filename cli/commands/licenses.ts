import type { Command } from "commander";

export function addLicensesCommand(program: Command): void {
  program.command("licenses");
}
