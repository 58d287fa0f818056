import type { Command } from "commander";
import type { JsonObject } from "../../bundle/json.js";
import type { ReloadableServer } from "../../server/server.js";
import type { Settings } from "../../server/settings/settings.js";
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
  const read = async (): Promise<Settings> => {
    const { readSettings } = await import("../../server/settings/settings.js");
    return readSettings(await settingSources({ ...flags, limits: limit }, config, { port: DEFAULT_PORT }));
  };
  const starting = read().then(start);
  // A start that fails is reported below.
  process.on("SIGHUP", () => void starting.then(({ reload }) => reload(read)).catch(() => undefined));

  const { server } = await starting;
  if (server.generatedAdminToken !== undefined) {
    printNote(`The administrator's token, which is shown only this once: ${server.generatedAdminToken}`);
  }
  print(`Rookery is listening on ${server.url}`);
  await stopped;
  await server.close();
}

async function start(settings: Settings): Promise<ReloadableServer> {
  const { startWithSettings } = await import("../../server/server.js");
  const { standardError } = await import("../../server/log.js");
  return startWithSettings(settings, { log: standardError() });
}
