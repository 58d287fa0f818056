import type { Command } from "commander";

export function addOutdatedCommand(program: Command): void {
  program.command("outdated");
}
