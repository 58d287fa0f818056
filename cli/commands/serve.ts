import type { Command } from "commander";
import type { JsonObject } from "../../bundle/json.js";
import { SETTING_KEYS } from "../../server/settings/table.js";
import { settingSources, withSettings } from "../options/state.js";
import { print, printNote } from "../output.js";
import { stopSignal } from "../stop-signal.js";

const DEFAULT_PORT = 4873;

export function addServeCommand(program: Command): void {
  withSettings(program.command("serve"), SETTING_KEYS)
    .description("host a bundle server; ROOKERY_ADMIN_TOKEN is the administrator's token")
    .action(serve);
}

async function serve({ config, limit, ...flags }: JsonObject & { config?: string }): Promise<void> {
  // Signals are caught from the start, so that none ends the process between making the first token and showing it.
  const stopped = stopSignal();
  const { readSettings } = await import("../../server/settings/settings.js");
  const settings = readSettings(await settingSources({ ...flags, limits: limit }, config, { port: DEFAULT_PORT }));

  const { startWithSettings } = await import("../../server/server.js");
  const { standardError } = await import("../../server/log.js");
  const server = await startWithSettings(settings, { log: standardError() });
  if (server.generatedAdminToken !== undefined) {
    printNote(`The administrator's token, which is shown only this once: ${server.generatedAdminToken}`);
  }
  print(`Rookery is listening on ${server.url}`);
  await stopped;
  await server.close();
}
