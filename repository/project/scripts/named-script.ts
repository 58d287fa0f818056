// What a name means to `rookery run`. A plain `run NAME` loads little more than this file, so it reads no workspace.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { decodeText, isJsonObject, type JsonObject, ownField, parseJson } from "../../../bundle/json.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { projectFolderOf } from "../../../configuration/workspace-root.js";
import type { ScriptPackage } from "../../processes/environment.js";
import { DEPENDENCY_FIELDS } from "../options.js";
import type { Step } from "./steps.js";

export interface ScriptProject extends ScriptPackage {
  readonly label: string;
}

/** The nearest project, if there is one. */
export function nearestProject(cwd: string): ScriptProject | undefined {
  const folder = projectFolderOf(cwd);
  const path = join(folder, "package.json");
  if (!existsSync(path)) return undefined;
  const parsed = parseJson(decodeText(readWholeFile(path)), { path, code: "INVALID_MANIFEST" });
  const json = isJsonObject(parsed) ? parsed : {};
  return { folder, json, label: typeof json.name === "string" ? json.name : "root" };
}

/** The commands by name. As in npm, a value that is no string is no script. */
export function scriptsIn({ scripts }: JsonObject): Map<string, string> {
  const entries = isJsonObject(scripts) ? Object.entries(scripts) : [];
  return new Map(entries.filter((entry): entry is [string, string] => typeof entry[1] === "string"));
}

/** A script between its `pre` and `post`. Undefined if the project lacks it. */
export function stepsOfScript(project: ScriptProject, name: string, args: readonly string[]): Step[] | undefined {
  const scripts = scriptsIn(project.json);
  const hasServer = name === "start" && existsSync(join(project.folder, "server.js"));
  const command = scripts.get(name) ?? (hasServer ? "node server.js" : undefined);
  if (command === undefined) return undefined;
  const hook = (event: string): Step[] => {
    const written = scripts.get(event);
    return written ? [{ event, command: written, args: [] }] : [];
  };
  // With an empty command, the shell would take the first argument for one.
  return [...hook(`pre${name}`), { event: name, command, args: command.trim() ? args : [] }, ...hook(`post${name}`)];
}

/** Whether a bare name means a script. It means the bundle if that is declared, or in a script that is `rookery run NAME`. */
export function meansScript(project: ScriptProject, name: string): boolean {
  return scriptsIn(project.json).has(name) && !declares(project.json, name) && !isInsideScript(project, name);
}

export function declares(json: JsonObject, name: string): boolean {
  const own = isJsonObject(json.rookery) ? json.rookery.dependencies : undefined;
  const fields = [...DEPENDENCY_FIELDS.map((field) => json[field]), own];
  return fields.some((names) => isJsonObject(names) && ownField(names, name) !== undefined);
}

/** Whether that script of this project has started this process. Another project's script of the name does not count. */
export function isInsideScript({ folder }: ScriptProject, name: string): boolean {
  const manifest = join(folder, "package.json");
  const { npm_lifecycle_event: event, npm_package_json: running = manifest } = process.env;
  return event === name && running === manifest;
}
