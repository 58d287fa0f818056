// Clears a project's node_modules of what this install does not want, whichever package manager put it there.
import { spawnSync } from "node:child_process";
import { existsSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { type FolderEditor, isFolder, isLink } from "./folder-editor.js";
import { LAYOUT_FOLDER } from "./installed.js";
import type { Project } from "./project-graph.js";

/** The state that other installers keep in node_modules. If it stayed, they would wrongly trust it. */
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
/** A member may also hold a layout of ours, from when it was a project of its own. */
const MEMBER_LEFTOVERS = [...OTHER_INSTALLERS, LAYOUT_FOLDER];

interface TakeOverPlan {
  /** The packages that will be there. */
  readonly wanted: ReadonlyMap<string, unknown>;
  /** The names that Node must find further up, so that nothing here may shadow them. */
  readonly passing?: ReadonlyMap<string, unknown> | undefined;
}

/**
 * Leaves a real folder with no package but those wanted, or no folder if it would be empty. In a member, a package
 * that git tracks is a test fixture, so it stays unless it shadows a dependency.
 */
export function takeOver(editor: FolderEditor, { modules, isRoot }: Project, { wanted, passing }: TakeOverPlan): void {
  if (wanted.size === 0 && !isFolder(modules)) {
    editor.remove(modules);
    return;
  }
  editor.ensureFolder(modules);
  for (const name of isRoot ? OTHER_INSTALLERS : MEMBER_LEFTOVERS) editor.remove(join(modules, name));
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
  // In a git hook these are set, to paths that are valid only in the hook's working folder.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
  const args = ["-c", "core.fsmonitor=false", "-C", modules, "ls-files", "-z"];
  const { status, stdout } = spawnSync("git", args, { env, encoding: "utf8", maxBuffer: Infinity });
  const paths = status === 0 ? stdout.split("\0") : [];
  return new Set(paths.map(packageOf));
}
