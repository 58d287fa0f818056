// Makes a project's node_modules ours, whoever filled it.
import { spawnSync } from "node:child_process";
import { existsSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { type FolderEditor, isFolder, isLink } from "./folder-editor.js";
import { LAYOUT_FOLDER } from "./installed.js";
import type { Project } from "./project-graph.js";

/** What other installers keep in node_modules, and would take for the truth about it. */
const OTHER_INSTALLERS = [
  ".package-lock.json",
  ".modules.yaml",
  ".pnpm",
  ".pnpm-workspace-state.json",
  ".pnpm-workspace-state-v1.json",
  ".yarn-integrity",
  ".yarn-state.yml",
  ".bun",
];
/** To a member, so is an install of ours from when it was a project of its own. */
const INSTALLERS = [...OTHER_INSTALLERS, LAYOUT_FOLDER];

export interface TakeOverPlan {
  /** The packages that will be there. */
  readonly wanted: ReadonlyMap<string, unknown>;
  /** The names that Node must look for further up. */
  readonly passing?: ReadonlyMap<string, unknown> | undefined;
}

/**
 * Leaves a real folder with no package but those wanted, or no folder if it would be empty. In a member, what git
 * tracks is a fixture and no leftover, so it stays unless it is in the way.
 */
export function takeOver(editor: FolderEditor, { modules, isRoot }: Project, { wanted, passing }: TakeOverPlan): void {
  if (wanted.size === 0 && !isFolder(modules)) {
    editor.remove(modules);
    return;
  }
  editor.ensureFolder(modules);
  for (const name of isRoot ? OTHER_INSTALLERS : INSTALLERS) editor.remove(join(modules, name));
  let tracked: ReadonlySet<string> | undefined;
  const isFixture = (name: string): boolean =>
    !isRoot && !passing?.has(name) && !leadsToUnit(join(modules, name)) && (tracked ??= trackedIn(modules)).has(name);
  editor.prunePackages(modules, (name) => wanted.has(name) || isFixture(name));
  if (wanted.size > 0) return;
  editor.remove(join(modules, ".bin"));
  editor.removeIfEmpty(modules);
}

export function hasOtherInstall(modules: string): boolean {
  return OTHER_INSTALLERS.some((name) => existsSync(join(modules, name)));
}

export function hasInstallOfItsOwn(modules: string): boolean {
  return hasOtherInstall(modules) || existsSync(join(modules, LAYOUT_FOLDER));
}

/** The name of the package that a path in node_modules is part of. */
export function packageOf(path: string): string {
  return path.split("/", path.startsWith("@") ? 2 : 1).join("/");
}

function leadsToUnit(path: string): boolean {
  return isLink(path) && readlinkSync(path).split(/[\\/]/).includes(LAYOUT_FOLDER);
}

/** The packages that git tracks a file of. None without git, or outside a checkout. */
function trackedIn(modules: string): Set<string> {
  // A git hook sets these, to paths that hold only in its own working folder.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
  const args = ["-c", "core.fsmonitor=false", "-C", modules, "ls-files", "-z"];
  const { status, stdout } = spawnSync("git", args, { env, encoding: "utf8", maxBuffer: Infinity });
  const paths = status === 0 ? stdout.split("\0") : [];
  return new Set(paths.map(packageOf));
}
