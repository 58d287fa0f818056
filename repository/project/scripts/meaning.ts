// Tells a script from a bundle, and a bundle that the project knows from one that may be a slip.
import { join } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { decodeText } from "../../../bundle/json.js";
import { parseSpec } from "../../../bundle/spec.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { nearest } from "../../../configuration/errors.js";
import { projectFolderOf, workspaceRootOf } from "../../../configuration/workspace-root.js";
import {
  declares,
  isInsideScript,
  meansScript,
  nearestProject,
  type ScriptProject,
  scriptsIn,
} from "./named-script.js";

export function isScriptName(name: string, cwd: string): boolean {
  const project = projectFor(name, cwd);
  return project !== undefined && meansScript(project, name);
}

/** Undefined outside a project, and for a bundle that the project or its workspace's root asks for. */
export function undeclaredBundle(spec: string, cwd: string): { nearestScript: string | undefined } | undefined {
  const project = projectFor(spec, cwd);
  if (!project || isInsideScript(project, spec)) return undefined;
  const declarers = [project, nearestProject(workspaceRootOf(project.folder))];
  const isDeclared = (name: string): boolean => declarers.some((each) => each && declares(each.json, name));
  const name = bundleNameIn(spec);
  if (isDeclared(name)) return undefined;
  const scripts = [...scriptsIn(project.json).keys()].filter((script) => !isInsideScript(project, script));
  return { nearestScript: scripts.length > 0 ? nearest(name, scripts) : undefined };
}

/** A broken manifest stops no bundle, unless it mentions the name: that may well be one of its scripts. */
function projectFor(name: string, cwd: string): ScriptProject | undefined {
  try {
    return nearestProject(cwd);
  } catch (error) {
    if (!(error instanceof RookeryError) || error.code !== "INVALID_MANIFEST") return undefined;
    const text = decodeText(readWholeFile(join(projectFolderOf(cwd), "package.json")));
    if (text.includes(JSON.stringify(name))) throw error;
    return undefined;
  }
}

/** A slip such as `test:unti` is no spec at all. */
function bundleNameIn(spec: string): string {
  try {
    return parseSpec(spec).name;
  } catch {
    return spec;
  }
}
