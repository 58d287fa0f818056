import type { Command } from "commander";

export function addDlxCommand(program: Command): void {
  program.command("dlx");
}
