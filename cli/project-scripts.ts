import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeText, isJsonObject, ownField } from "../bundle/json.js";
import { projectFolderOf } from "../configuration/workspace-root.js";

const DEPENDENCY_FIELDS = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

/** Whether the name is a script of the project and no dependency. `run test` must not fetch a stranger's bundle. */
export function isOnlyAScript(name: string): boolean {
  // The script itself may be `rookery run NAME`.
  if (process.env.npm_lifecycle_event === name) return false;
  const manifest = nearestManifest();
  const declared = DEPENDENCY_FIELDS.map((field) => fieldOf(manifest, field));
  declared.push(fieldOf(fieldOf(manifest, "rookery"), "dependencies"));
  const hasName = (names: unknown): boolean => fieldOf(names, name) !== undefined;
  return hasName(fieldOf(manifest, "scripts")) && !declared.some(hasName);
}

/** Undefined if there is no readable package.json, since `run` also works outside a project. */
function nearestManifest(): unknown {
  try {
    return JSON.parse(decodeText(readFileSync(join(projectFolderOf(process.cwd()), "package.json"))));
  } catch {
    return undefined;
  }
}

function fieldOf(value: unknown, key: string): unknown {
  return isJsonObject(value) ? ownField(value, key) : undefined;
}
