import { flag, invalidSetting, type RawSetting } from "../kinds.js";

/** One of npm's settings, from a variable, an `.npmrc` or another package manager's file. */
export interface NpmSetting extends RawSetting {
  /** The items of a list have an empty line between them, as they do in npm's variables. */
  readonly value: string;
  /** A variable that the value needs and that is not set. */
  readonly unset?: string | undefined;
}

export type NpmSettings = ReadonlyMap<string, NpmSetting>;

/** Undefined if it is absent, empty or `null`, all of which mean npm's default. */
export function npmSetting(npm: NpmSettings, key: string): NpmSetting | undefined {
  const setting = npm.get(key);
  if (setting?.unset !== undefined)
    throw invalidSetting(setting, `needs the variable ${setting.unset}, which is not set`);
  return setting?.value && setting.value !== "null" ? setting : undefined;
}

/** Its variable is set only for the commands that need a one-time password, so an unset one is no error. */
export function npmOtp(npm: NpmSettings): string | undefined {
  return npm.get("otp")?.unset === undefined ? npmSetting(npm, "otp")?.value : undefined;
}

export function npmFlag(npm: NpmSettings, key: string): boolean | undefined {
  const setting = npmSetting(npm, key);
  return setting && flag.read(setting);
}

/** Like `npmSetting`, but `false` and an unset variable also mean none: every command reads these settings. */
export function givenSetting(npm: NpmSettings, key: string): NpmSetting | undefined {
  const found = npm.get(key);
  return found?.unset === undefined && !["", "false", "null"].includes(found?.value ?? "") ? found : undefined;
}
