import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { asFileFailure, codeOf, RookeryError } from "../../bundle/errors.js";
import { decodeText, isJsonObject, type JsonObject, parseJson } from "../../bundle/json.js";

export interface ConfigurationFile {
  readonly path: string;
  /** Empty if there is no such file. */
  readonly settings: JsonObject;
}

/** Reads a folder's `rookery.config.json`. People write it, so it may have comments and trailing commas. */
export async function readConfigurationFile(folder: string): Promise<ConfigurationFile> {
  const path = join(folder, "rookery.config.json");
  try {
    const text = decodeText(await readFile(path));
    const settings = parseJson(text, { path, code: "INVALID_CONFIGURATION", lenient: true });
    if (!isJsonObject(settings)) throw new RookeryError("INVALID_CONFIGURATION", `${path} must hold a JSON object`);
    return { path, settings };
  } catch (cause) {
    if (codeOf(cause) === "ENOENT") return { path, settings: {} };
    throw asFileFailure(cause, `read ${path}`);
  }
}
