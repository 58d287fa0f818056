import type { Command } from "commander";
import type { EffectiveSetting } from "../../repository/index.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { print, printJson } from "../output.js";

/** A long value, such as a list of keys, must not push every origin off the screen. */
const WIDEST_COLUMN = 60;

export function addConfigCommand(program: Command): void {
  clientCommand(program, "config")
    .description("print each effective setting and where it came from, with secrets masked")
    .action(config);
}

async function config(options: ClientOptions): Promise<void> {
  const settings = await withRepository(options, (repository) => repository.listSettings());
  if (options.json) printJson({ settings });
  else print(formatSettings(settings));
}

function formatSettings(settings: readonly EffectiveSetting[]): string {
  const rows = settings.map(({ key, value, origin }) => ({ text: `${key} = ${value || "(not set)"}`, origin }));
  const width = Math.min(WIDEST_COLUMN, Math.max(...rows.map(({ text }) => text.length)));
  return rows.map(({ text, origin }) => `${text.padEnd(width)}  # ${origin}`).join("\n");
}
