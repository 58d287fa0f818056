// The names in a project that a shell can complete.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { isJsonObject } from "../../bundle/json.js";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import { projectFolderOf, workspaceRootOf } from "../../configuration/workspace-root.js";
import { DEPENDENCY_FIELDS } from "../../repository/project/options.js";
import { readProjectManifest } from "../../repository/project/workspace/manifest.js";
import { Workspace } from "../../repository/project/workspace/workspace.js";

export type ProjectWords = Readonly<Record<"scripts" | "dependencies" | "members" | "commands", () => string[]>>;

export function projectWords(cwd: string): ProjectWords {
  const folder = projectFolderOf(cwd);
  const keysOf = (...fields: string[]): string[] => {
    const { json } = readProjectManifest(folder, DEFAULT_LIMITS);
    return fields.flatMap((field) => (isJsonObject(json[field]) ? Object.keys(json[field]) : []));
  };
  const commandsIn = (project: string): string[] => orNone(() => readdirSync(join(project, "node_modules", ".bin")));
  return {
    scripts: () => orNone(() => keysOf("scripts")),
    dependencies: () => orNone(() => keysOf(...DEPENDENCY_FIELDS)),
    members: () =>
      orNone(() => Workspace.read(workspaceRootOf(folder), DEFAULT_LIMITS).members.flatMap(({ name }) => name ?? [])),
    commands: () => orNone(() => [folder, workspaceRootOf(folder)].flatMap(commandsIn)),
  };
}

/** An error in the middle of a prompt helps nobody. The command itself reports it. */
function orNone(read: () => string[]): string[] {
  try {
    return [...new Set(read())];
  } catch {
    return [];
  }
}
