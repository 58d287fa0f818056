import type { Command } from "commander";

export function addPatchCommand(program: Command): void {
  program.command("patch");
}
