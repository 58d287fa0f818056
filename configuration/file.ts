import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { decodeText, isJsonObject, type JsonObject, MAX_JSON_DEPTH, nestsDeeper, parseJson } from "../bundle/json.js";
import { configurationError } from "./errors.js";
import { bytesAt } from "./reads.js";

export interface ConfigurationFile {
  readonly path: string;
  readonly settings: JsonObject;
}

/** The nearest `rookery.config.json`. */
export function readConfigurationFile(cwd: string): ConfigurationFile | undefined {
  for (const folder of foldersUpFrom(cwd)) {
    const path = join(folder, "rookery.config.json");
    const text = readTextIfPresent(path);
    if (text !== undefined) return parseConfigurationFile(path, text);
  }
  return undefined;
}

/** The file may have comments and trailing commas. */
export function parseConfigurationFile(path: string, text: string): ConfigurationFile {
  const settings = parseJson(text.trim() ? text : "{}", { path, code: "INVALID_CONFIGURATION", lenient: true });
  if (!isJsonObject(settings)) throw configurationError(`${path} must hold a JSON object`);
  if (nestsDeeper(settings, MAX_JSON_DEPTH))
    throw configurationError(`${path} is nested more than ${MAX_JSON_DEPTH} deep`);
  // Text in a legacy code page would silently become another path. Only values are checked, since comments do not
  // matter.
  const garbled = text.includes("\ufffd") ? /"[^"]*\ufffd[^"]*"/.exec(JSON.stringify(settings)) : null;
  if (garbled) throw configurationError(`${path} is neither UTF-8 nor UTF-16 at ${garbled[0]}`, "Save it as UTF-8.");
  return { path, settings };
}

export function defaultHome(): string {
  return join(homedir(), ".rookery");
}

export function foldersUpFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

export function readTextIfPresent(path: string): string | undefined {
  const bytes = bytesAt(path);
  return bytes && decodeText(bytes);
}
