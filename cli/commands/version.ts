import type { Command } from "commander";

export function addVersionCommand(program: Command): void {
  program.command("version");
}
