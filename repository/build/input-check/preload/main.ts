// Node loads this before each program and thread of a command that is being checked.
import { syncBuiltinESMExports } from "node:module";
import { SETTINGS_VARIABLE, type WatchSettings } from "../access.js";
import { watchChildren } from "./children.js";
import { watchFiles } from "./files.js";
import { openLog } from "./log.js";
import { quietly } from "./spy.js";
import { watchEnvironment } from "./variables.js";

// The log is gone if a process has outlived its command.
quietly(() => {
  const settings = JSON.parse(process.env[SETTINGS_VARIABLE] ?? "") as WatchSettings;
  const note = openLog(settings.log);
  watchFiles(note);
  watchEnvironment(note, settings);
  watchChildren(settings);
  syncBuiltinESMExports();
  note({ kind: "start" });
});
