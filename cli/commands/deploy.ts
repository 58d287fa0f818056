import type { Command } from "commander";

export function addDeployCommand(program: Command): void {
  program.command("deploy");
}
