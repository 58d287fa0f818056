// The options of `serve`, and of the commands that open a server's state themselves.
import { homedir } from "node:os";
import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { RookeryError } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import type { SettingLookup } from "../../server/settings/sources.js";
import { flagOf, type ServerSetting, type SettingKey, SETTINGS } from "../../server/settings/table.js";
import type { StateSettings } from "../../server/state.js";
import { printWarning } from "../output.js";
import { nonEmpty } from "./parsers.js";

const STATE_KEYS = ["data", "database", "blobs", "s3Endpoint"] as const;

export interface StateOptions extends Readonly<Partial<Record<(typeof STATE_KEYS)[number], string>>> {
  readonly config?: string;
  readonly json?: boolean;
}

export function stateCommand(parent: Command, usage: string): Command {
  return withSettings(parent.command(usage).optionsGroup("State options:"), STATE_KEYS)
    .option("--json", "print the result, or the error, as JSON")
    .optionsGroup("Options:");
}

/** Where `serve` would keep its state, given the same options and variables. */
export async function stateSettings(options: StateOptions): Promise<StateSettings> {
  const { readStateSettings } = await import("../../server/settings/settings.js");
  const flags = Object.fromEntries(STATE_KEYS.map((key) => [key, options[key]]));
  const settings = readStateSettings(await settingSources(flags, options.config));
  const { weakModeWarning } = await import("../../server/catalog/libpq/tls.js");
  const warning = weakModeWarning(settings.database);
  if (warning) printWarning(warning);
  return settings;
}

/** Adds `--config`, and the flag of each setting that has one. */
export function withSettings(command: Command, keys: readonly SettingKey[]): Command {
  command.option(
    "--config <file>",
    "a JSON file of settings; ROOKERY_ variables outrank it, and flags both",
    nonEmpty("Name a file."),
  );
  for (const key of keys) {
    const setting: ServerSetting = SETTINGS[key];
    if (setting.help !== undefined) command.addOption(optionOf(key, setting));
  }
  return command;
}

/** The sources of a server's settings. An earlier source wins over a later one. */
export async function settingSources(
  flags: JsonObject,
  config: string | undefined,
  defaults: JsonObject = {},
): Promise<SettingLookup[]> {
  const { environmentSource, fileSource, objectSource } = await import("../../server/settings/sources.js");
  const { env } = process;
  const file = config ?? (env.ROOKERY_CONFIG || undefined);
  const data = join(env.ROOKERY_HOME || join(homedir(), ".rookery"), "server");
  return [
    objectSource(flags, "flags"),
    environmentSource(env),
    ...(file === undefined ? [] : [fileSource(file)]),
    objectSource({ data, ...defaults }, "defaults"),
  ];
}

function optionOf(key: SettingKey, { kind, argument, help, repeats }: ServerSetting): Option {
  if (argument === undefined) return new Option(flagOf(key), help);
  const option = new Option(`${flagOf(key)} <${argument}>`, repeats ? `${help ?? ""}; may be repeated` : help);
  // Commander would print a refused value, and these two may hold a password. Reading the settings checks them later.
  if (key === "database" || key === "blobs") return option;
  return option.argParser((value, earlier: string | string[] | undefined) => {
    try {
      kind.read({ key, value, origin: "flags", base: process.cwd() });
    } catch (error) {
      if (!(error instanceof RookeryError)) throw error;
      // Commander names the flag, so the origin is cut from the message.
      throw new InvalidArgumentError(`${error.message.replace(/ \(flags\)$/, "")}. ${error.hint ?? ""}`.trimEnd());
    }
    return repeats ? [earlier ?? [], value].flat() : value;
  });
}
