import type { Command } from "commander";

export function addDiffCommand(program: Command): void {
  program.command("diff");
}
