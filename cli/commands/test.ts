import type { Command } from "commander";
import { addScriptCommand } from "../options/scripts.js";

export function addTestCommand(program: Command): void {
  addScriptCommand(program, "test").description("run the script test");
}
