// Node loads this before each program and thread of a command that is being checked.
import { realpathSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { SETTINGS_VARIABLE, type WatchSettings } from "../access.js";
import { watchChildren } from "./children.js";
import { watchFiles } from "./files.js";
import { openLog } from "./log.js";
import { quietly } from "./spy.js";
import { watchEnvironment } from "./variables.js";

/** To run a script, a package manager reads its own settings and the manifests of all members. */
const MANAGER = /[\\/](?:(?:npm|pnpm|yarn|corepack)[\\/](?:bin|dist)[\\/][\w.-]+|yarn-[\d.]+\.cjs)$/;
const OUR_COMMANDS = join(import.meta.filename, "../../../../../cli/");

function isManager(): boolean {
  try {
    const program = realpathSync(process.argv[1] ?? ".");
    return MANAGER.test(program) || program.startsWith(OUR_COMMANDS);
  } catch {
    return false;
  }
}

// The log is gone if a process has outlived its command.
quietly(() => {
  const settings = JSON.parse(process.env[SETTINGS_VARIABLE] ?? "") as WatchSettings;
  const note = openLog(settings.log);
  watchChildren(settings);
  if (!isManager()) {
    watchFiles(note);
    watchEnvironment(note, settings);
    note({ kind: "start" });
  }
  syncBuiltinESMExports();
});
