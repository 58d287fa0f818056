import type { Command } from "commander";
import { addScriptCommand } from "../options/scripts.js";

export function addStartCommand(program: Command): void {
  addScriptCommand(program, "start").description("run the script start, or else node server.js");
}
