// The commands that start from the lock, and not from an edit. Each says what it wants, and `installWorkspace` does the rest.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { RookeryError } from "../../bundle/errors.js";
import { splitAtVersion } from "../../bundle/identifier.js";
import { removeFile } from "../../concurrency/portable-files.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import type { ProjectContext } from "./context.js";
import { type InstallCommand, installWorkspace } from "./install.js";
import { LOCK_FILE } from "./lock/lock.js";
import { currentMember } from "./open.js";
import {
  checkOptions,
  type FrozenOption,
  type InstallOptions,
  type InstallReport,
  type OverlayOption,
  stopsAtLock,
} from "./options.js";
import { checkInstalled } from "./up-to-date.js";

export async function install(
  context: ProjectContext,
  options: InstallOptions & FrozenOption & OverlayOption,
): Promise<InstallReport> {
  // An install that is up to date would not come to check them.
  checkOptions(options);
  if (options.overlay && options.lockfileOnly) {
    throw new RookeryError(
      "INVALID_CONFIGURATION",
      "overlay and lockfileOnly exclude each other: an overlay is never locked",
    );
  }
  const plan: InstallCommand["plan"] = (_, only) => ({ frozen: options.frozen, overlay: options.overlay, only });
  const installed = stopsAtLock(options) ? undefined : checkInstalled(context.settings, options);
  return installed ?? installWorkspace(context, { plan }, options);
}

export function importLock(
  context: ProjectContext,
  file: string | undefined,
  options: InstallOptions,
): Promise<InstallReport> {
  const importing = file === undefined || resolve(context.configuration.cwd, file);
  return installWorkspace(context, { importing, plan: (_, only) => ({ only }) }, options);
}

export function update(
  context: ProjectContext,
  names: readonly string[],
  options: InstallOptions,
): Promise<InstallReport> {
  const plan: InstallCommand["plan"] = async (open, selection) => {
    const here = currentMember(open);
    const isForAll = selection ? options.recursive && !options.filter?.length : here === open.workspace.root;
    const update = { names, members: isForAll ? undefined : (selection ?? [here]) };
    if (names.every((name) => splitAtVersion(name)[1] === undefined)) return { update };
    const { planVersions } = await import("./upgrades/to-version.js");
    return planVersions(open, update, options);
  };
  return installWorkspace(context, { plan }, options);
}

/** Installs a git checkout's dependencies and runs its `prepare`. A lock written on the way must not get packed. */
export async function prepareCheckout(context: ProjectContext, signal: AbortSignal | undefined): Promise<void> {
  const lock = join(workspaceRootOf(context.folder), LOCK_FILE);
  const wasThere = existsSync(lock);
  const options = { ownScripts: true, ignoreScripts: false, omit: [], lenientPeers: true, signal };
  await installWorkspace(context, { plan: () => ({}) }, options);
  if (!wasThere) removeFile(lock);
}
