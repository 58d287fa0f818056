// npm's settings, found by npm's rules. Its own reader, `@npmcli/config`, takes ten times as long to load as `ini`.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { codeOf, RookeryError } from "../../bundle/errors.js";
import { foldersUpFrom } from "../file.js";
import { homeOf } from "../foreign/formats.js";
import { type ForeignFile, foreignFilesOfProject, foreignFilesOfUser, toNpmSettings } from "../foreign/registries.js";
import type { Written } from "../kinds.js";
import { Reads } from "../reads.js";
import { expandVariables } from "../variables.js";
import { workspaceRootOf } from "../workspace-root.js";
import { expandTilde } from "../written-paths.js";

export interface NpmSetting extends Written {
  /** The items of a list have an empty line between them, as they do in npm's variables. */
  readonly value: string;
  /** A variable that the value needs and that is not set. */
  readonly unset?: string | undefined;
}

export type NpmSettings = ReadonlyMap<string, NpmSetting>;

const VARIABLE_PREFIX = /^npm_config_/i;

/**
 * The `npm_config_*` variables, then the project's, the user's and the global files. A project's manager prefers its own
 * file to an `.npmrc`. Among the user's, the `.npmrc` is first, since a login is saved there.
 */
export function readNpmSettings(
  cwd: string,
  env: NodeJS.ProcessEnv,
  reads = new Reads(),
  root = projectFolder(cwd),
): NpmSettings {
  const settings = new Map<string, NpmSetting>();
  const home = homeOf(env);

  function add(writtenKey: string, written: unknown, origin: string): void {
    const key = expandVariables(writtenKey, env).text;
    if (settings.has(key)) return;
    const items = [written].flat().filter((item) => typeof item === "string" || typeof item === "boolean");
    const { text, unset } = expandVariables(items.join("\n\n").trim(), env);
    const isPath = ["cafile", "userconfig", "globalconfig", "prefix"].includes(key) && text !== "";
    const value = isPath ? resolve(cwd, expandTilde(text, home)) : text;
    settings.set(key, { key, value, unset, origin, base: cwd });
  }

  function addFile(path: string): void {
    for (const [key, value] of Object.entries(parseIni(readIfAllowed(path, reads)))) add(key, value, path);
  }

  function addForeign(file: ForeignFile): void {
    for (const setting of toNpmSettings(file, readIfAllowed(file[0], reads) ?? "", env)) {
      if (!settings.has(setting.key)) settings.set(setting.key, setting);
    }
  }

  for (const [name, value] of Object.entries(env).reverse()) {
    if (VARIABLE_PREFIX.test(name) && value) add(keyOfVariable(name), value, name);
  }
  foreignFilesOfProject(root).forEach(addForeign);
  addFile(join(root, ".npmrc"));
  addFile(userNpmrcOf(settings, env));
  foreignFilesOfUser(env).forEach(addForeign);
  const prefix = settings.get("prefix")?.value || globalPrefix(env);
  addFile(settings.get("globalconfig")?.value || join(prefix, "etc", "npmrc"));
  return settings;
}

export function userNpmrcOf(settings: NpmSettings, env: NodeJS.ProcessEnv): string {
  return settings.get("userconfig")?.value || join(homeOf(env), ".npmrc");
}

function keyOfVariable(name: string): string {
  const key = name.replace(VARIABLE_PREFIX, "");
  return key.startsWith("//") ? key : key.replace(/(?!^)_/g, "-").toLowerCase();
}

function globalPrefix(env: NodeJS.ProcessEnv): string {
  const folder = dirname(process.execPath);
  return env.PREFIX || (process.platform === "win32" ? folder : join(env.DESTDIR ?? "", dirname(folder)));
}

export function parseIni(text: string | undefined): Record<string, unknown> {
  return text ? (createRequire(import.meta.url)("ini") as typeof import("ini")).parse(text) : {};
}

/** npm passes over a file that it may not read, such as another user's. */
function readIfAllowed(path: string, reads: Reads): string | undefined {
  try {
    return reads.text(path);
  } catch (error) {
    if (codeOf(error) === "FILE_SYSTEM") return undefined;
    throw error;
  }
}

/** The root of the workspace around the nearest folder with a `package.json` or `node_modules`. */
function projectFolder(cwd: string): string {
  const isProject = (folder: string): boolean =>
    existsSync(join(folder, "package.json")) || existsSync(join(folder, "node_modules"));
  const project = foldersUpFrom(cwd).find(isProject) ?? cwd;
  try {
    return workspaceRootOf(project);
  } catch (error) {
    // Work on the workspace will name what is broken. Any other command can do without its settings.
    if (error instanceof RookeryError) return project;
    throw error;
  }
}
