// Saves members' new versions, and keeps the lock in step. `node_modules` links to members, so it needs no change.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { HeldLock } from "../../concurrency/file-lock.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import type { ProjectContext } from "../project/context.js";
import { type InstallCommand, installWorkspace } from "../project/install.js";
import { FOREIGN_LOCK_FILES, LOCK_FILE } from "../project/lock/lock.js";
import { changeProjectFiles, saveProjectFiles } from "../project/save-file.js";
import { Workspace } from "../project/workspace/workspace.js";
import type { VersionOptions, VersionReport } from "./report.js";
import { withVersions } from "./version-edits.js";

export interface SavedVersions extends Pick<VersionReport, "ranges" | "warnings"> {
  readonly files: readonly string[];
}

/** `versions` has each member's, by its path. The workspace is read anew, since `preversion` may have changed it. */
export async function saveVersions(
  context: ProjectContext,
  versions: ReadonlyMap<string, string>,
  { dryRun, onProgress }: VersionOptions,
): Promise<SavedVersions> {
  const folder = workspaceRootOf(context.folder);
  if (!existsSync(join(folder, LOCK_FILE))) return saveWithoutLock(context, versions, dryRun);

  let ranges: SavedVersions["ranges"] = [];
  const plan: InstallCommand["plan"] = async (open) => {
    const edited = await withVersions(open, versions);
    ranges = edited.ranges;
    return { workspace: edited.workspace, changes: () => edited.changes };
  };
  const {
    files = [],
    changes,
    warnings,
  } = await installWorkspace(context, { plan }, { lockfileOnly: true, dryRun, onProgress });
  const moved = [...new Set(changes.map(({ name }) => name))].join(", ");
  return {
    files: files.map((file) => join(folder, file)),
    ranges,
    // Without a change of bundles, an install's warnings say nothing new.
    warnings: moved === "" ? [] : [`${LOCK_FILE} changes for ${moved} too, so run rookery install`, ...warnings],
  };
}

/** A new version is no reason to start a lock, or to import one. */
function saveWithoutLock(
  context: ProjectContext,
  versions: ReadonlyMap<string, string>,
  dryRun = false,
): Promise<SavedVersions> {
  const folder = workspaceRootOf(context.folder);
  const warnings = FOREIGN_LOCK_FILES.filter((file) => existsSync(join(folder, file))).map(
    (file) => `${file} is another manager's lock, and is left as it is`,
  );
  const save = async (held?: HeldLock): Promise<SavedVersions> => {
    const workspace = Workspace.read(folder, context.limits);
    const { changes, ranges } = await withVersions({ workspace, context }, versions);
    if (held) saveProjectFiles(changes, workspace.reads.all, held);
    return { files: changes.map(({ path }) => path), ranges, warnings };
  };
  return dryRun ? save() : changeProjectFiles(folder, save, { onWait: context.settings.onWarning });
}
