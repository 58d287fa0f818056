import type { Command } from "commander";
import { addChangeCommands } from "../plugins/changes.js";
import { addPackSetCommand } from "../plugins/pack.js";
import { addReportCommands } from "../plugins/reports.js";

export function addPluginsCommand(program: Command): void {
  const plugins = program.command("plugins").description("change, examine and pack a program's locked set of plugins");
  addReportCommands(plugins);
  addChangeCommands(plugins);
  addPackSetCommand(plugins);
}
