// What to say before scripts run. It is part of a plain script's start, so it reads only a few small files.
import { existsSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { decodeText } from "../../../bundle/json.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { foldersUpFrom } from "../../../configuration/file.js";
import { pathFrom, PNPM_WORKSPACE } from "../../../configuration/workspace-root.js";
import {
  declaredHashOf,
  type InstallRecord,
  isInstalledFromLock,
  LOCK_PATH,
  lockTextHashOf,
  OVERLAY_IS_INSTALLED,
  readRecord,
  RECORD_PATH,
} from "../up-to-date.js";
import type { ScriptProject } from "./named-script.js";

const ADVICE = "run `rookery install`";
/** In the spellings of `.npmrc` and of pnpm's file. */
const SCRIPT_SETTING = /^(script-?shell|node-?options|enable-?pre-?post-?scripts)[ \t]*[=:](.*)/gim;

/** `folder` is that of the nearest project, and `projects` are those that will run. */
export function warningsBeforeScripts(folder: string, projects: readonly ScriptProject[]): string[] {
  // A bundle's install script may start another while the install is under way.
  if (folder.split(sep).includes("node_modules")) return [];
  const isRoot = (each: string): boolean => [RECORD_PATH, LOCK_PATH].some((path) => existsSync(join(each, path)));
  const root = foldersUpFrom(folder).find(isRoot);
  const record = root === undefined ? undefined : readRecord(root);
  const overlay = record?.isOverlaid ? [OVERLAY_IS_INSTALLED] : undefined;
  // Inside a script of ours, the rest has been said already.
  const { npm_config_user_agent: agent, npm_package_json: outer } = process.env;
  if (agent?.startsWith("rookery/") && outer?.startsWith((root ?? folder) + sep)) return overlay ?? [];
  return [
    ...(overlay ?? (root === undefined ? [] : lagOf(root, record, projects))),
    ...ignoredSettingsOf(root ?? folder),
  ];
}

/** How node_modules differs from the lock in `root`, for these projects. */
export function mismatchOfInstall(root: string, projects: readonly ScriptProject[]): string | undefined {
  const record = readRecord(root);
  return record?.isOverlaid ? OVERLAY_IS_INSTALLED : lagOf(root, record, projects)[0];
}

/** The first way in which node_modules is not what an install would make it. */
function lagOf(root: string, record: InstallRecord | undefined, projects: readonly ScriptProject[]): string[] {
  if (!record) return [`node_modules is not installed from ${LOCK_PATH}; ${ADVICE}`];
  // The record is written last, so a file that nothing has touched since needs no hashing.
  const recorded = statSync(join(root, RECORD_PATH), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const isTouched = (path: string): boolean => (statSync(path, { throwIfNoEntry: false })?.ctimeMs ?? -1) >= recorded;

  const { lockText, declared, members } = record;
  const isSameLock = (): boolean => (lockText ? lockText === lockTextHashOf(root) : isInstalledFromLock(root));
  if (isTouched(join(root, LOCK_PATH)) && !isSameLock()) return [`node_modules is behind ${LOCK_PATH}; ${ADVICE}`];
  for (const { folder, json, label } of projects) {
    const path = pathFrom(root, folder);
    if (!declared || !members.includes(path)) continue;
    if (!Object.hasOwn(declared, path)) return [`a filtered install left out ${label}; ${ADVICE}`];
    if (isTouched(join(folder, "package.json")) && declared[path] !== declaredHashOf(json))
      return [`the dependencies of ${label} have changed since the last install; ${ADVICE}`];
  }
  return [];
}

/** npm and pnpm would run the script in another way. To read all their settings would double the time to start. */
function ignoredSettingsOf(root: string): string[] {
  const { env } = process;
  const inEffect: NodeJS.Dict<string> = { script: "/bin/sh", node: env.NODE_OPTIONS, enable: "true" };
  const userFile = env.npm_config_userconfig ?? join(env.HOME ?? env.USERPROFILE ?? root, ".npmrc");
  const files = new Set([join(root, ".npmrc"), join(root, PNPM_WORKSPACE), userFile]);
  const variables = ["script_shell", "node_options"]
    .flatMap((key) => [`npm_config_${key}`, `npm_config_${key}`.toUpperCase()].map((name) => ({ key, name })))
    .map(({ key, name }) => [name, `${key.replace("_", "-")}=${env[name] ?? ""}`] as const);
  return [...variables, ...Array.from(files, (path) => [path, textOf(path)] as const)].flatMap(([origin, text]) =>
    [...text.matchAll(SCRIPT_SETTING)].flatMap(([, key = "", written = ""]) => {
      const value = written.trim().replace(/^(["'])(.*)\1$/, "$2");
      const [kind = ""] = /^(?:script|node|enable)/.exec(key.toLowerCase()) ?? [];
      if (["", "null", inEffect[kind]].includes(value)) return [];
      return `${origin}: ${key} is not supported, and is ignored${kind === "node" ? "; set NODE_OPTIONS to it" : ""}`;
    }),
  );
}

/** As in npm, a file that cannot be read has no settings. */
function textOf(path: string): string {
  try {
    return existsSync(path) ? decodeText(readWholeFile(path)) : "";
  } catch {
    return "";
  }
}
