import type { Command } from "commander";

export function addSbomCommand(program: Command): void {
  program.command("sbom");
}
