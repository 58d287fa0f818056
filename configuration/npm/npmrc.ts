// npm's settings, found by npm's rules. Its own reader, `@npmcli/config`, takes ten times as long to load as `ini`.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { RookeryError } from "../../bundle/errors.js";
import { foldersUpFrom } from "../file.js";
import { homeOf } from "../foreign/formats.js";
import { type ForeignFile, foreignFilesOfProject, foreignFilesOfUser, toNpmSettings } from "../foreign/registries.js";
import { expandTilde } from "../paths.js";
import { TrackedReads } from "../reads.js";
import { expandVariables } from "../variables.js";
import { workspaceRootOf } from "../workspace-root.js";
import { builtInNpmrc, globalPrefix } from "./installation.js";
import type { NpmSetting, NpmSettings } from "./setting.js";

const VARIABLE_PREFIX = /^npm_config_/i;
const PATH_KEY = /^(?:cafile|userconfig|globalconfig|prefix)$|:(?:cert|key)file$/;

/**
 * Strongest first: the `npm_config_*` variables, then the project's, the user's, the global and npm's own
 * files. In a project, the files of pnpm, Yarn and Bun win over `.npmrc`, as they do for those tools. Among the user's files `.npmrc` wins,
 * since a login is saved there.
 */
export function readNpmSettings(
  cwd: string,
  env: NodeJS.ProcessEnv,
  reads = new TrackedReads(),
  root = projectFolder(cwd),
): NpmSettings {
  const settings = new Map<string, NpmSetting>();
  const home = homeOf(env);
  const builtIn = new Map<string, NpmSetting>();

  function add(writtenKey: string, written: unknown, origin: string, to = settings): void {
    const key = expandVariables(writtenKey, env).text;
    if (to.has(key)) return;
    const items = [written].flat().filter((item) => typeof item === "string" || typeof item === "boolean");
    const { text, unset } = expandVariables(items.join("\n\n").trim(), env);
    const isPath = PATH_KEY.test(key) && text !== "";
    const value = isPath ? resolve(cwd, expandTilde(text, home)) : text;
    to.set(key, { key, value, unset, origin, base: cwd });
  }

  function addFile(path: string, to = settings): void {
    const text = reads.textIfReadable(path);
    reads.variablesIn(path, text);
    for (const [key, value] of Object.entries(parseIni(text))) add(key, value, path, to);
  }

  function addForeign(file: ForeignFile): void {
    for (const setting of toNpmSettings(file, reads.textIfReadable(file[0]) ?? "", env)) {
      if (!settings.has(setting.key)) settings.set(setting.key, setting);
    }
  }

  for (const [name, value] of Object.entries(env).reverse()) {
    if (VARIABLE_PREFIX.test(name) && value) add(keyOfVariable(name), value, name);
  }
  foreignFilesOfProject(root).forEach(addForeign);
  addFile(join(root, ".npmrc"));
  // npm's own file is the weakest, but it may say where the next two are.
  addFile(builtInNpmrc(env), builtIn);
  const located = (key: string): string | undefined => settings.get(key)?.value || builtIn.get(key)?.value;
  addFile(located("userconfig") || userNpmrcOf(settings, env));
  foreignFilesOfUser(env).forEach(addForeign);
  addFile(located("globalconfig") || join(located("prefix") || globalPrefix(env), "etc", "npmrc"));
  for (const [key, setting] of builtIn) if (!settings.has(key)) settings.set(key, setting);
  return settings;
}

export function userNpmrcOf(settings: NpmSettings, env: NodeJS.ProcessEnv): string {
  return settings.get("userconfig")?.value || join(homeOf(env), ".npmrc");
}

function keyOfVariable(name: string): string {
  const key = name.replace(VARIABLE_PREFIX, "");
  return key.startsWith("//") ? key : key.replace(/(?!^)_/g, "-").toLowerCase();
}

export function parseIni(text: string | undefined): Record<string, unknown> {
  return text ? (createRequire(import.meta.url)("ini") as typeof import("ini")).parse(text) : {};
}

/** The root of the workspace around the nearest folder with a `package.json` or `node_modules`. */
function projectFolder(cwd: string): string {
  const isProject = (folder: string): boolean =>
    existsSync(join(folder, "package.json")) || existsSync(join(folder, "node_modules"));
  const project = foldersUpFrom(cwd).find(isProject) ?? cwd;
  try {
    return workspaceRootOf(project);
  } catch (error) {
    // A command that needs the workspace reports the error itself. Other commands can do without its settings.
    if (error instanceof RookeryError) return project;
    throw error;
  }
}
