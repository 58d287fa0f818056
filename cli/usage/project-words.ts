// The names in a project that a shell can complete, or a hint can offer.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { isJsonObject } from "../../bundle/json.js";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import { projectFolderOf, workspaceRootOf } from "../../configuration/workspace-root.js";
import { DEPENDENCY_FIELDS } from "../../repository/project/options.js";
import { scriptsIn } from "../../repository/project/scripts/named-script.js";
import { readProjectManifest } from "../../repository/project/workspace/manifest.js";
import type { Member } from "../../repository/project/workspace/member.js";
import { Workspace } from "../../repository/project/workspace/workspace.js";

export type ProjectWords = Readonly<
  Record<"scripts" | "allScripts" | "dependencies" | "members" | "commands", () => string[]>
>;

export function projectWords(cwd: string): ProjectWords {
  const folder = projectFolderOf(cwd);
  const keysOf = (...fields: string[]): string[] => {
    const { json } = readProjectManifest(folder, DEFAULT_LIMITS);
    return fields.flatMap((field) => (isJsonObject(json[field]) ? Object.keys(json[field]) : []));
  };
  const members = (): readonly Member[] => Workspace.read(workspaceRootOf(folder), DEFAULT_LIMITS).members;
  const commandsIn = (project: string): string[] => orNone(() => readdirSync(join(project, "node_modules", ".bin")));
  return {
    scripts: () => orNone(() => keysOf("scripts")),
    allScripts: () => orNone(() => members().flatMap(({ manifest }) => [...scriptsIn(manifest.json).keys()])),
    dependencies: () => orNone(() => keysOf(...DEPENDENCY_FIELDS)),
    members: () => orNone(() => members().flatMap(({ name }) => name ?? [])),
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
