import type { Command } from "commander";

export function addApproveCommand(program: Command): void {
  program.command("approve");
}
