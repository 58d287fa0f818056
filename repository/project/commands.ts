// The ways to change a workspace. Each says what it wants, and `installWorkspace` does the rest.
import { existsSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { RookeryError } from "../../bundle/errors.js";
import { workspaceRootOf } from "../../storage/configuration/workspace-root.js";
import type { ProjectContext } from "./context.js";
import { DEPENDENCY_FIELDS } from "./edit/manifest-file.js";
import { type Command, installWorkspace } from "./install.js";
import { LOCK_FILE } from "./lock/lock.js";
import { currentMember } from "./open.js";
import type { AddOptions, FrozenOption, InstallOptions, InstallReport } from "./options.js";
import { checkInstalled } from "./up-to-date.js";

export async function install(context: ProjectContext, options: InstallOptions & FrozenOption): Promise<InstallReport> {
  checkOptions(options);
  options.signal?.throwIfAborted();
  const plan: Command["plan"] = (_, only) => ({ frozen: options.frozen, only });
  return checkInstalled(context.settings, options) ?? installWorkspace(context, { plan }, options);
}

export function importLock(
  context: ProjectContext,
  file: string | undefined,
  options: InstallOptions,
): Promise<InstallReport> {
  const importing = file === undefined || resolve(context.configuration.cwd, file);
  return change(context, { importing, plan: (_, only) => ({ only }) }, options);
}

export function update(
  context: ProjectContext,
  names: readonly string[],
  options: InstallOptions,
): Promise<InstallReport> {
  const plan: Command["plan"] = (open, selection) => {
    const here = currentMember(open);
    if (options.recursive && !options.filter?.length) return { update: { names } };
    return { update: { names, members: selection ?? (here === open.workspace.root ? undefined : [here]) } };
  };
  return change(context, { plan }, options);
}

export async function remove(
  context: ProjectContext,
  names: readonly string[],
  options: InstallOptions,
): Promise<InstallReport> {
  const { planRemoval } = await import("./edit/remove.js");
  return change(
    context,
    { plan: (open, selection) => planRemoval(open, selection ?? [currentMember(open)], names) },
    options,
  );
}

export async function add(
  context: ProjectContext,
  specs: readonly string[],
  options: AddOptions,
): Promise<InstallReport> {
  const { planAddition } = await import("./edit/add.js");
  const plan: Command["plan"] = (open, selection) =>
    planAddition(open, selection ?? [currentMember(open)], specs, options);
  return change(context, { plan }, options);
}

/** Makes a git checkout ready to be packed. A lock that this writes is no part of the package. */
export async function prepareCheckout(context: ProjectContext, signal: AbortSignal | undefined): Promise<void> {
  const lock = join(workspaceRootOf(context.folder), LOCK_FILE);
  const wasThere = existsSync(lock);
  await installWorkspace(
    context,
    { plan: () => ({}) },
    { ownScripts: true, ignoreScripts: false, omit: [], lenientPeers: true, signal },
  );
  if (!wasThere) rmSync(lock);
}

async function change(context: ProjectContext, command: Command, options: AddOptions): Promise<InstallReport> {
  checkOptions(options);
  return installWorkspace(context, command, options);
}

/** Refuses what the types would have, for callers who have none. */
function checkOptions({ omit = [], field, ownScripts = false }: AddOptions): void {
  const invalid = (message: string): RookeryError => new RookeryError("INVALID_CONFIGURATION", message);
  if (!Array.isArray(omit) || omit.some((kind) => kind !== "dev" && kind !== "optional")) {
    throw invalid('omit must be a list of "dev" and "optional"');
  }
  if (field !== undefined && !DEPENDENCY_FIELDS.includes(field))
    throw invalid(`field must be one of ${DEPENDENCY_FIELDS.join(", ")}`);
  if (![true, false, "auto"].includes(ownScripts)) throw invalid('ownScripts must be true, false or "auto"');
}
