import type { Command } from "commander";

export function addFetchCommand(program: Command): void {
  program.command("fetch");
}
