import type { Command } from "commander";

export function addDedupeCommand(program: Command): void {
  program.command("dedupe");
}
