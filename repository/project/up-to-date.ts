// An install with nothing to do is mostly loading, so this file imports neither the configuration nor semver.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { asFileFailure } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { platformWith } from "../../bundle/platform.js";
import { foldersUpFrom } from "../../storage/configuration/file.js";
import type { ConfigurationOptions } from "../../storage/configuration/options.js";
import { replaceFile } from "../../storage/home/replace-file.js";
import { projectFolderOf } from "./folder.js";
import { isInstalled, markInstalled } from "../layout/node-modules/installed.js";
import type { InstallOptions, InstallReport } from "./options.js";

const RECORD_PATH = join("node_modules", ".rookery-install.json");

/** Hashes of what an install was made from. */
export interface Inputs {
  /** Of the lock and the platform. */
  readonly lock: string;
  /** Of all that decides the outcome, but for the content of bundles that can be replaced. */
  readonly fingerprint: string;
}

interface Outcome extends Pick<InstallReport, "bundles" | "warnings"> {
  /** Whether the same inputs will always give the same. */
  readonly isSettled: boolean;
}

/** The report of an install that would have nothing to do. Undefined if it may have. No repository is opened. */
export function checkInstalled(
  settings: ConfigurationOptions = {},
  options: InstallOptions = {},
): InstallReport | undefined {
  try {
    const folder = projectFolderOf(resolve(settings.cwd ?? "."));
    const { bundles, warnings } = readRecord(folder);
    if (typeof bundles !== "number" || !Array.isArray(warnings)) return undefined;
    if (!isInstalled(folder, inputsOf(folder, settings, options).fingerprint)) return undefined;
    return { folder, upToDate: true, bundles, changes: [], warnings: warnings.map(String) };
  } catch {
    // The install mends what is wrong, or says what it is.
    return undefined;
  }
}

/** Whether node_modules was made from the lock as it is now, and for this machine. */
export function holdsLock(folder: string): boolean {
  return readRecord(folder).lock === lockHashOf(folder, {});
}

export function forgetInstalled(folder: string): void {
  if (existsSync(join(folder, RECORD_PATH))) rmSync(join(folder, RECORD_PATH));
}

export function recordInstalled(
  folder: string,
  { lock, fingerprint }: Inputs,
  { isSettled, ...report }: Outcome,
): void {
  const path = join(folder, RECORD_PATH);
  try {
    replaceFile(path, JSON.stringify({ lock, ...report }));
  } catch (error) {
    throw asFileFailure(error, `write ${path}`);
  }
  if (isSettled) markInstalled(folder, fingerprint);
}

export function inputsOf(folder: string, settings: ConfigurationOptions, options: InstallOptions): Inputs {
  const { cwd = ".", storages, parameters, limits } = settings;
  const lock = lockHashOf(folder, options);
  const variables = Object.entries(process.env).filter(([name]) => /^ROOKERY_(?!.*TOKEN$)/.test(name));
  const values = [
    [folder, lock, variables.sort()],
    [storages, parameters, limits, settings.overrides, settings.allowScripts],
    [options.omit?.toSorted(), options.strictPeers, options.overrides, options.allowScripts],
  ];
  const configurations = foldersUpFrom(resolve(cwd)).map((each) => join(each, "rookery.config.json"));
  return { lock, fingerprint: hashOf(values, [join(folder, "package.json"), ...configurations]) };
}

function lockHashOf(folder: string, { platform }: InstallOptions): string {
  return hashOf(platformWith(platform), [join(folder, "rookery.lock")]);
}

function hashOf(values: unknown, files: readonly string[]): string {
  const hash = createHash("sha256").update(JSON.stringify(values));
  for (const path of files) if (existsSync(path)) hash.update(`\0${path}\0`).update(readFileSync(path));
  return hash.digest("hex");
}

function readRecord(folder: string): JsonObject {
  try {
    const record: unknown = JSON.parse(readFileSync(join(folder, RECORD_PATH), "utf8"));
    return isJsonObject(record) ? record : {};
  } catch {
    return {};
  }
}
