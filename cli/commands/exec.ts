import type { Command } from "commander";

export function addExecCommand(program: Command): void {
  program.command("exec");
}
