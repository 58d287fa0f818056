import type { RawSetting } from "../kinds.js";

/** One of npm's settings, from a variable, an `.npmrc` or another package manager's file. */
export interface NpmSetting extends RawSetting {
  /** The items of a list have an empty line between them, as they do in npm's variables. */
  readonly value: string;
  /** A variable that the value needs and that is not set. */
  readonly unset?: string | undefined;
}

export type NpmSettings = ReadonlyMap<string, NpmSetting>;
