// What the watched programs and the build agree on. The preload includes this file, so it imports nothing.

/** One line of the log, to which all processes and threads of a command append. */
export type Access = { readonly kind: "start" } | FileAccess | VariableAccess;

export interface FileAccess {
  /** `read` is also a look at a file's attributes, and `list` is of a folder. */
  readonly kind: "read" | "list" | "write";
  /** Absolute, and with no link in it unless it is written. */
  readonly path: string;
  /** The path that the program gave, if that leads through a link. */
  readonly link?: string | undefined;
  /** When the file had last changed, by the clock of the file system. */
  readonly changed?: number | undefined;
  readonly byPackage?: boolean | undefined;
}

export interface VariableAccess {
  readonly kind: "variable";
  readonly name: string;
  readonly isSet: boolean;
  /** The path or URL of the code that read it. Absent for a package's. */
  readonly reader?: string | undefined;
}

export interface WatchSettings {
  /** The path of the log. */
  readonly log: string;
  /** The words of `NODE_OPTIONS` that load the preload. */
  readonly option: string;
  /** Whether undeclared variables are let through. Otherwise only those that are not set need a watch. */
  readonly isLoose: boolean;
}

/** Holds the settings as JSON. */
export const SETTINGS_VARIABLE = "ROOKERY_INPUT_CHECK";

/** What to add to these variables, so that a Node that gets them is watched. */
export function watchVariables(
  settings: WatchSettings,
  { NODE_OPTIONS: given = "" }: Readonly<Record<string, string | undefined>>,
): Record<string, string> {
  // It comes first, to see what other preloads read.
  const options = given.includes(settings.option) ? given : `${settings.option} ${given}`.trimEnd();
  return { NODE_OPTIONS: options, [SETTINGS_VARIABLE]: JSON.stringify(settings) };
}
