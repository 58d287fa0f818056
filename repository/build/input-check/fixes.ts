// What to write, so that a file or a variable is declared.
import { existsSync } from "node:fs";
import { isAbsolute, join, posix } from "node:path";
import { isWithin, Selection } from "../command/selection.js";
import { type CommandSpec, DEFAULT_INPUTS } from "../command/spec.js";

export function fixForInput(path: string, kind: "file" | "folder", spec: CommandSpec, project: string): string {
  if (isAbsolute(path)) {
    return `move it into the project, or ${spec.script ? 'set "cache": false' : "have a task copy it from a root"}`;
  }
  const { cwd, inputs = DEFAULT_INPUTS } = spec;
  if (new Selection(cwd, inputs).excludes(path)) return 'narrow the "!" entry of "inputs" that excludes it';
  const entry = entryFor(kind === "folder" ? posix.join(path, "**") : path, spec);
  const defaults = JSON.stringify(spec.script ? "$TURBO_DEFAULT$" : "$DEFAULT$");
  const owner = otherPackageOf(path, spec, project);
  // A list replaces the default inputs, so one that is new must name them.
  const hasList =
    inputs.length === 0 || inputs.some((each) => !DEFAULT_INPUTS.includes(each) && each !== "package.json");
  const fix = hasList ? `add ${entry} to "inputs"` : `add "inputs": [${defaults}, ${entry}]`;
  return owner === undefined ? fix : `${fix}, or depend on the task of ${owner} that has it`;
}

export function fixForOutput(path: string, spec: CommandSpec): string {
  return `add ${entryFor(path, spec)} to "outputs"`;
}

export function fixForVariable(name: string): string {
  return `add ${JSON.stringify(name)} to "env", or to "passThroughEnv" if no result depends on it`;
}

function entryFor(path: string, { cwd }: CommandSpec): string {
  return JSON.stringify(posix.relative(`/${cwd}`, `/${path}`));
}

function otherPackageOf(path: string, { cwd }: CommandSpec, project: string): string | undefined {
  let folder = posix.dirname(path);
  while (folder !== "." && !existsSync(join(project, folder, "package.json"))) folder = posix.dirname(folder);
  return folder === "." || isWithin(folder, cwd) || isWithin(cwd, folder) ? undefined : folder;
}
