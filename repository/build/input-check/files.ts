// Which of the files that a command has used it should have declared.
import { readFileSync, realpathSync, statSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { foldersOf } from "../../../bundle/archive/paths.js";
import { entryPointPath } from "../../../concurrency/entry-point.js";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { pathBelow } from "../../local-paths.js";
import type { FileAccess } from "./access.js";
import type { Observation } from "./watch.js";

/** Not files at all. */
const DEVICES = /^\/(?:dev|proc|sys)\//;
/** Where packages look to learn what system they are on. */
const SYSTEM = /^\/(?:etc|usr\/(?:bin|lib\w*|share)|lib\w*|bin|System|Library|private\/etc)\//;
/** What tools call their folders in the temporary one. */
const CACHE = /^(?:jest_|tsx-|[\w.-]*cache)[^\\/]*[\\/]/;
/** Packages read these on their way up to the root, to find it. What they say of dependencies is in the lock's part. */
const MARKS_OF_ROOT =
  /^(?:package\.json|pnpm-workspace\.yaml|lerna\.json|\.npmrc|(?:package|pnpm)-lock\.\w+|\w+\.lock)$/;

/** All paths are from the project's folder. */
export interface DeclaredFiles {
  /** The real path of the project's folder. */
  readonly project: string;
  readonly cwd: string;
  /** The files whose change makes the command run again. */
  readonly inputs: ReadonlySet<string>;
  readonly isOutput: (path: string) => boolean;
}

export interface UndeclaredFiles {
  readonly read: readonly string[];
  readonly listed: readonly string[];
  readonly written: readonly string[];
}

export function undeclaredFiles({ accesses, begun }: Observation, declared: DeclaredFiles): UndeclaredFiles {
  const { project, cwd, inputs, isOutput } = declared;
  const nameOf = (path: string): string => (holds(project, path) ? pathFrom(project, path) : path);
  const files = accesses.filter((access) => "path" in access);
  const filled = foldersOf(inputs).add(".");
  const mapped = new Set(files.flatMap(({ path }) => (inputs.has(nameOf(path)) ? sourcesNamedBy(path) : [])));
  const found = { read: new Set<string>(), list: new Set<string>(), write: new Set<string>() };

  for (const access of files) {
    const { kind, path, link = path, changed = 0, byPackage } = access;
    const name = nameOf(path);
    const isInProject = !isAbsolute(name);
    if (isInProject ? isOutput(name) || holds(join(project, ".rookery"), path) : isOfMachine(access, project)) continue;
    if (kind !== "write") {
      const isCovered = (kind === "list" ? filled : inputs).has(name) || inputs.has(nameOf(link));
      // A program that is not Node may have made it. Elsewhere in the project, another task is more likely to have.
      const isFresh = changed >= begun && (!isInProject || holds(join(project, cwd), path));
      const isAside = byPackage && (mapped.has(path) || isMarkAbove(path, join(project, cwd)));
      if (isCovered || isFresh || isAside || found.write.has(name)) continue;
    }
    found[kind].add(name);
  }
  const isLeft = (name: string): boolean =>
    !isAbsolute(name) && statSync(join(project, name), { throwIfNoEntry: false })?.isFile() === true;
  return {
    read: [...found.read].sort(),
    listed: [...found.list].sort(),
    // The engine has its own rules for a changed input, and for the notes of `tsc --incremental`.
    written: [...found.write]
      .filter((name) => isLeft(name) && !inputs.has(name) && !name.endsWith(".tsbuildinfo"))
      .sort(),
  };
}

function isOfMachine({ path, byPackage }: FileAccess, project: string): boolean {
  if (DEVICES.test(path) || holds(entryPointPath("."), path)) return true;
  if (!byPackage) return false;
  // In the temporary folder, the project may have neighbours that are no caches.
  const temporary = realpathSync(tmpdir());
  const isTemporary = holds(temporary, path) && (!holds(temporary, project) || CACHE.test(relative(temporary, path)));
  return isTemporary || holds(join(homedir(), ".cache"), path) || SYSTEM.test(path);
}

function isMarkAbove(path: string, cwd: string): boolean {
  const folder = dirname(path);
  return folder !== cwd && holds(folder, cwd) && MARKS_OF_ROOT.test(relative(folder, path));
}

/** Tools read the sources that a source map names, only to show them in an error. */
function sourcesNamedBy(path: string): string[] {
  if (!path.endsWith(".map")) return [];
  try {
    const { sources, sourceRoot = "" } = JSON.parse(readFileSync(path, "utf8")) as {
      sources: string[];
      sourceRoot?: string;
    };
    return sources.map((source) => resolve(dirname(path), sourceRoot, source));
  } catch {
    return [];
  }
}

function holds(folder: string, path: string): boolean {
  return pathBelow(resolve(folder), path) !== undefined;
}
