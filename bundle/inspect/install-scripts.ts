import { isJsonObject } from "../json.js";
import type { Manifest } from "../manifest.js";

const INSTALL_EVENTS = ["preinstall", "install", "postinstall"];

/** Each command that an install would run, by its event and in that order. */
export function installScriptsOf({ json }: Manifest, files: readonly { path: string }[]): Record<string, string> {
  const written: Record<string, unknown> = isJsonObject(json.scripts) ? { ...json.scripts } : {};
  // npm builds an addon unasked.
  const impliesBuild = !written.preinstall && !written.install && json.gypfile !== false;
  if (impliesBuild && files.some(({ path }) => path === "binding.gyp")) written.install = "node-gyp rebuild";
  const scripts: Record<string, string> = {};
  for (const event of INSTALL_EVENTS) {
    const command = written[event];
    if (typeof command === "string" && command.trim() !== "") scripts[event] = command;
  }
  return scripts;
}
