import type { Command } from "commander";
import type { EffectiveSetting } from "../../repository/index.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { printResult } from "../output.js";

/** A long value, such as a list of keys, must not push every origin off the screen. */
const MAX_COLUMN_WIDTH = 60;

export function addConfigCommand(program: Command): void {
  clientCommand(program, "config")
    .description("print each effective setting and where it came from, with secrets masked")
    .action(config);
}

async function config(options: ClientOptions): Promise<void> {
  const settings = await withRepository(options, (repository) => repository.listSettings());
  printResult(options, { settings }, formatSettings(settings));
}

function formatSettings(settings: readonly EffectiveSetting[]): string[] {
  const rows = settings.map(({ key, value, origin }) => ({ text: `${key} = ${value || "(not set)"}`, origin }));
  const width = Math.min(MAX_COLUMN_WIDTH, Math.max(...rows.map(({ text }) => text.length)));
  return rows.map(({ text, origin }) => `${text.padEnd(width)}  # ${origin}`);
}
