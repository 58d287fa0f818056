import { homedir } from "node:os";
import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { messageOf } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { flagOf, type Setting, SETTING_KEYS, type SettingKey, SETTINGS } from "../../server/settings/table.js";
import { print, printNote } from "../output.js";

const DEFAULT_PORT = 4873;
const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

export function addServeCommand(program: Command): void {
  const command = program
    .command("serve")
    .description("host a bundle server; ROOKERY_ADMIN_TOKEN is the administrator's token")
    .option("--config <file>", "a JSON file of settings; ROOKERY_ variables outrank it, and flags both")
    .action(serve);
  for (const key of SETTING_KEYS) {
    const setting: Setting = SETTINGS[key];
    if (setting.help !== undefined) command.addOption(optionOf(key, setting));
  }
}

function optionOf(key: SettingKey, { kind, argument, help, repeats }: Setting): Option {
  if (argument === undefined) return new Option(flagOf(key), help);
  const option = new Option(`${flagOf(key)} <${argument}>`, repeats ? `${help ?? ""}; may be repeated` : help);
  return option.argParser((value, earlier: string | string[] | undefined) => {
    try {
      kind.read({ key, value, origin: "flags", base: process.cwd() });
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
    return repeats ? [earlier ?? [], value].flat() : value;
  });
}

async function serve({ config, limit, ...flags }: JsonObject & { config?: string }): Promise<void> {
  // From the first moment, so that a signal cannot fall between making the first token and showing it.
  const stopped = stopSignal();
  const { environmentSource, fileSource, objectSource } = await import("../../server/settings/sources.js");
  const { readSettings } = await import("../../server/settings/settings.js");
  const { env } = process;
  const file = config ?? (env.ROOKERY_CONFIG || undefined);
  const data = join(env.ROOKERY_HOME || join(homedir(), ".rookery"), "server");
  const settings = readSettings([
    objectSource({ ...flags, limits: limit }, "flags"),
    environmentSource(env),
    ...(file === undefined ? [] : [fileSource(file)]),
    objectSource({ port: DEFAULT_PORT, data }, "defaults"),
  ]);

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

/** Resolves on the first signal. A second has its usual effect, and ends the process at once. */
function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of STOP_SIGNALS) process.off(signal, stop);
      resolve();
    };
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
  });
}
