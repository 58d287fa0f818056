// The record that lets an install skip all its work. Such an install spends its time loading modules, so this file
// imports neither the configuration nor semver.
import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { asFileFailure } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { platformWith } from "../../bundle/platform.js";
import { contentOrStampOf, readWholeFile } from "../../bundle/whole-file.js";
import { FILE_LOCK_SUFFIX } from "../../bundle/working-files.js";
import { removeFile } from "../../concurrency/portable-files.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import { isOwnStorage } from "../../configuration/bundle-storage.js";
import { foldersUpFrom } from "../../configuration/file.js";
import type { ConfigurationOptions } from "../../configuration/options.js";
import { type TrackedRead, TrackedReads } from "../../configuration/reads.js";
import { pathFrom, projectFolderOf } from "../../configuration/workspace-root.js";
import { isInstalled, markInstalled } from "../layout/node-modules/installed.js";
import type { Lock } from "./lock/lock.js";
import {
  DEPENDENCY_FIELDS,
  type FrozenOption,
  type InstallOptions,
  type InstallReport,
  type OverlayOption,
} from "./options.js";

export const LOCK_PATH = "rookery.lock";
export const RECORD_PATH = join("node_modules", ".rookery-install.json");
/** The environment variables that may change an install. Registries and credentials are left out: they do not. */
const SETTING_VARIABLE = /^ROOKERY_(?!.*TOKEN$)|^[np]*npm_config_(?!.*(?:registry|auth|token|password|user.agent))/i;

/** For scripts, which use node_modules as it is. */
export const OVERLAY_IS_INSTALLED =
  "the script uses node_modules, which has overlaid bundles; `rookery install` returns it to the lock";
export const OVERLAY_IS_NOT_INSTALLED =
  "the script uses node_modules as it is; `rookery install --overlay` puts the overlay and its edits there";

/** What an install leaves for the next. */
export interface InstallRecord extends Pick<InstallReport, "bundles" | "warnings"> {
  /** Every file and pattern that the workspace and its lock were read from. */
  readonly reads: readonly TrackedRead[];
  /** The paths of the root and the other members. */
  readonly members: readonly string[];
  /** By path, the `declaredHashOf` of each member that is installed. A filter may leave some out. */
  readonly declared?: Readonly<Record<string, string>>;
  /** A hash of the lock and the platform. With an overlay it is of what was installed, which no file holds. */
  readonly lock: string;
  /** A hash of the text of `rookery.lock`, which still holds once the project is moved. `writeRecord` adds it. */
  readonly lockText?: string;
  /** Set if bundles were installed that the lock does not have. */
  readonly isOverlaid?: boolean;
  /** The last repair of the store, after which the files were laid out or checked. */
  readonly lastRepair?: string | undefined;
  /** The hash of the members' own scripts (see `ScriptPlan`), and whether those scripts have yet to succeed. */
  readonly scripts: { readonly hash: string; readonly areDue: boolean };
  /** Set if the install used another manager's lock, and `rookery.lock` is still to be written. */
  readonly isUnlocked: boolean;
}

/** The report of an install that has nothing to do, or else undefined. It opens no repository. */
export function checkInstalled(
  settings: ConfigurationOptions = {},
  options: InstallOptions & FrozenOption & OverlayOption = {},
): InstallReport | undefined {
  if (options.overlay) return undefined;
  try {
    const project = projectFolderOf(resolve(settings.cwd ?? "."));
    const folder = installedFolderOf(project);
    const record = folder === undefined ? undefined : readRecord(folder);
    if (folder === undefined || !record?.members.includes(pathFrom(folder, project))) return undefined;
    if (record.scripts.areDue || (record.isUnlocked && !options.frozen) || isFiltered(options)) return undefined;
    if (!TrackedReads.areUnchanged(record.reads) || !isInstalled(folder, fingerprintOf(folder, settings, options)))
      return undefined;
    // A full install waits for the holder, or clears away what it left.
    if (readdirSync(folder).some((name) => name.endsWith(FILE_LOCK_SUFFIX))) return undefined;
    return { folder, upToDate: true, bundles: record.bundles, changes: [], warnings: record.warnings };
  } catch {
    // A full install will mend what is wrong, or report it.
    return undefined;
  }
}

/** Whether node_modules was made for this machine from the lock as it is now, or else from this overlaid one. */
export function isInstalledFromLock(folder: string, overlaid?: Lock): boolean {
  return readRecord(folder)?.lock === lockHashOf(folder, {}, overlaid);
}

/** If the node_modules that code in this folder imports from holds an overlay: a hash that follows its edits. */
export function installedOverlayAt(folder: string): string | undefined {
  const root = installedFolderOf(folder);
  const record = root === undefined ? undefined : readRecord(root);
  return record?.isOverlaid ? record.lock : undefined;
}

/** Of a manifest's dependencies alone, since an edit of its scripts needs no install. */
export function declaredHashOf(json: JsonObject): string {
  return hashOf(DEPENDENCY_FIELDS.map((field) => json[field]));
}

export function lockTextHashOf(folder: string): string {
  const path = join(folder, LOCK_PATH);
  // git may check the same lock out with other line endings.
  return hashOf(existsSync(path) && contentOrStampOf(path).toString().replaceAll("\r\n", "\n"));
}

function installedFolderOf(folder: string): string | undefined {
  return foldersUpFrom(folder).find((each) => existsSync(join(each, RECORD_PATH)));
}

/** Reads the record and deletes it, so that an install which is killed halfway leaves none. */
export function takeRecord(folder: string): InstallRecord | undefined {
  const record = readRecord(folder);
  if (existsSync(join(folder, RECORD_PATH))) removeFile(join(folder, RECORD_PATH));
  return record;
}

/** Does nothing if another install, such as one that a script started, has recorded other scripts since. */
export function recordScriptsDone(folder: string, { scripts: { hash } }: InstallRecord): void {
  const record = readRecord(folder);
  if (record?.scripts.hash === hash) writeRecord(folder, { ...record, scripts: { hash, areDue: false } });
}

export function writeRecord(folder: string, record: InstallRecord): void {
  const path = join(folder, RECORD_PATH);
  try {
    replaceFile(path, JSON.stringify({ lockText: lockTextHashOf(folder), ...record }));
  } catch (error) {
    throw asFileFailure(error, `write ${path}`);
  }
}

/** Marks node_modules as what these files and options always give, so that `checkInstalled` accepts it. */
export function markUpToDate(
  folder: string,
  members: readonly string[],
  settings: ConfigurationOptions,
  options: InstallOptions,
): void {
  if (!isFiltered(options)) markInstalled(folder, fingerprintOf(folder, settings, options), members);
}

/** Undefined if there is no record, or it has another shape. */
export function readRecord(folder: string): InstallRecord | undefined {
  try {
    const record: unknown = JSON.parse(readWholeFile(join(folder, RECORD_PATH)).toString());
    if (!isJsonObject(record) || !isJsonObject(record.scripts) || typeof record.bundles !== "number") return undefined;
    return [record.reads, record.members, record.warnings].every(Array.isArray)
      ? (record as unknown as InstallRecord)
      : undefined;
  } catch {
    return undefined;
  }
}

export function lockHashOf(folder: string, { platform }: InstallOptions, overlaid?: Lock): string {
  if (overlaid) return hashOf([platformWith(platform), overlaid]);
  return hashOf(platformWith(platform), [join(folder, LOCK_PATH)]);
}

export function hashOf(values: unknown, files: readonly string[] = []): string {
  // Loaded here, since the start of a script seldom needs a hash.
  const hash = process.getBuiltinModule("node:crypto").createHash("sha256").update(JSON.stringify(values));
  for (const path of files) if (existsSync(path)) hash.update(`\0${path}\0`).update(contentOrStampOf(path));
  return hash.digest("hex");
}

/**
 * A filtered install is never skipped: a filter such as `[main]` may pick other members while no tracked file changes.
 */
export function isFiltered({ filter = [] }: InstallOptions): boolean {
  return [filter].flat().length > 0;
}

/** A hash of all that decides an install's outcome, apart from the workspace's own files. */
export function fingerprintOf(folder: string, settings: ConfigurationOptions, options: InstallOptions): string {
  const { cwd = ".", home, parameters, limits } = settings;
  const { omit, strictPeers, overrides, allowScripts, ownScripts, ignoreScripts, platform } = options;
  const variables = Object.entries(process.env).filter(([name]) => SETTING_VARIABLE.test(name));
  const values = [
    [folder, platformWith(platform), variables.sort(), process.env.NODE_ENV === "production"],
    [home, outlineOf(settings.storages)],
    [parameters, limits, settings.overrides, settings.allowScripts, settings.copyFiles],
    [omit?.toSorted(), strictPeers, overrides, allowScripts, ownScripts, ignoreScripts],
  ];
  const configurationFiles = foldersUpFrom(resolve(cwd)).map((each) => join(each, "rookery.config.json"));
  return hashOf(values, configurationFiles);
}

/** A storage of the caller's own counts by its name. An install that takes a bundle from one is never skipped. */
function outlineOf(storages: unknown): unknown {
  if (Array.isArray(storages)) return storages.map(outlineOf);
  return isOwnStorage(storages) ? storages.name : storages;
}
