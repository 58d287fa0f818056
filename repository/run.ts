import { existsSync } from "node:fs";
import { join } from "node:path";
import { RookeryError } from "../bundle/errors.js";
import { workspaceRootOf } from "../configuration/workspace-root.js";
import { runFromStorages } from "./dlx.js";
import type { RunOptions } from "./options.js";
import type { ProjectContext } from "./project/context.js";
import { checkOverlay } from "./project/options.js";
import { isInstalledFromLock } from "./project/up-to-date.js";

/** Runs a bundle's command: of the locked version if that fits the spec, and otherwise of the best version. */
export async function run(
  project: ProjectContext,
  spec: string,
  { onResolved, ...options }: RunOptions,
): Promise<number> {
  checkOverlay(options);
  if (options.overlay && options.lookup)
    throw new RookeryError("INVALID_CONFIGURATION", "overlay and lookup exclude each other");
  // An override or a lookup asks for another graph than the locked one. An overlay makes its own, with the overrides.
  const usesLock = options.overlay
    ? existsSync(join(project.folder, "package.json"))
    : !options.overrides && !options.lookup && isLocked(workspaceRootOf(project.folder));
  if (usesLock) {
    const { runLocked } = await import("./project/run.js");
    const status = await runLocked(project, spec, options);
    if (status !== undefined) return status;
  }
  if (options.overlay) {
    const onWarning = options.onWarning ?? project.settings.onWarning;
    onWarning?.(`nothing was overlaid: ${spec} is no dependency of a project here, so it is resolved as usual`);
  }
  return runFromStorages(project, spec, { ...options, onResolved });
}

/** An install from another manager's lock counts too, although it may have written no `rookery.lock`. */
function isLocked(root: string): boolean {
  return existsSync(join(root, "rookery.lock")) || isInstalledFromLock(root);
}
