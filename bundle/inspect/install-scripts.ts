import { RookeryError } from "../errors.js";
import { isJsonObject, type JsonObject } from "../json.js";
import type { Limits } from "../limits.js";
import { type Manifest, parseManifestJson } from "../manifest.js";

export const INSTALL_EVENTS = ["preinstall", "install", "postinstall"];

/** The manifest of a package in a tarball's own node_modules, whose scripts run too. The group is its folder. */
export const BUNDLED_MANIFEST = /^((?:node_modules\/(?:@[^/]+\/)?[^/.@][^/]*\/)+)package\.json$/;

/** The fields that rules and reviews read. A manifest that is invalid has none, since no client runs its scripts. */
export function bundledFieldsIn(bytes: Uint8Array, limits: Limits | undefined): JsonObject {
  try {
    const json = parseManifestJson(bytes, { limits });
    if (!isJsonObject(json)) return {};
    const { version, main, license, licenses, scripts, gypfile } = json;
    return { version, main, license, licenses, scripts, gypfile };
  } catch (error) {
    if (error instanceof RookeryError) return {};
    throw error;
  }
}

/** The commands that an install would run, by lifecycle event, in the order in which they run. */
export function installScriptsOf(
  { json }: Pick<Manifest, "json">,
  files: readonly { path: string }[],
): Record<string, string> {
  const written: Record<string, unknown> = isJsonObject(json.scripts) ? { ...json.scripts } : {};
  // npm runs `node-gyp rebuild` for a package that has a `binding.gyp` and no install script.
  const impliesBuild = !written.preinstall && !written.install && json.gypfile !== false;
  if (impliesBuild && files.some(({ path }) => path === "binding.gyp")) written.install = "node-gyp rebuild";
  const scripts: Record<string, string> = {};
  for (const event of INSTALL_EVENTS) {
    const command = written[event];
    if (typeof command === "string" && command.trim() !== "") scripts[event] = command;
  }
  return scripts;
}
