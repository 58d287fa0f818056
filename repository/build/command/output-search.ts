// Finds outputs on disk. Unlike a listing it follows no link, since what a link leads to is not the command's to remove.
import { type Dirent, readdirSync } from "node:fs";
import { isAbsence, statsOf } from "../../local-paths.js";
import type { Wildcard } from "../files/wildcard.js";
import { BUILD_INFO, NEVER_INPUTS, type ProjectFiles } from "./project-files.js";
import { innerOf, inProject, isWithin, Selection } from "./selection.js";

const BUILD_INFO_PLACES = ["**/*tsbuildinfo*", "node_modules/.cache/*tsbuildinfo*", "node_modules/.tmp/*tsbuildinfo*"];

export interface FoundOutputs {
  readonly files: string[];
  readonly links: string[];
  readonly emptyFolders: string[];
}

/** The project's files, or a worker's copy of them. */
export interface OutputSite {
  local(path: string): string;
  readonly root: Pick<ProjectFiles["root"], "localPath">;
}

export function findOutputs(project: OutputSite, cwd: string, outputs: Selection): FoundOutputs {
  const files = new Set<string>();
  const links = new Set<string>();
  const emptyFolders = new Set<string>();
  const note = (path: string, kind: Pick<Dirent, "isFile" | "isSymbolicLink">): void => {
    if (kind.isSymbolicLink()) links.add(path);
    else if (kind.isFile()) files.add(path);
  };
  for (const wildcard of outputs.including) {
    const base = wildcard.base.inner;
    if (outputs.excludes(base)) continue;
    const stats = wildcard.isPlain ? statsOf(project.local(base)) : undefined;
    if (stats && !stats.isDirectory()) {
      note(base, stats);
      continue;
    }
    const folders = [base];
    for (const folder of folders) {
      // This refuses a link that leaves the project.
      const entries = entriesOf(project.root.localPath(inProject(folder)));
      if (entries.length === 0 && folder !== base && wildcard.matches(inProject(folder))) emptyFolders.add(folder);
      for (const entry of entries) {
        const path = folder === "" ? entry.name : `${folder}/${entry.name}`;
        if (isSkipped(entry.name, folder, wildcard, cwd) || outputs.excludes(path)) continue;
        if (entry.isDirectory()) {
          if (wildcard.reachesInto(inProject(path))) folders.push(path);
        } else if (wildcard.matches(inProject(path))) note(path, entry);
      }
    }
  }
  return { files: [...files].sort(), links: [...links].sort(), emptyFolders: [...emptyFolders].sort() };
}

const buildInfoOfRound = new WeakMap<ProjectFiles, Map<string, string[]>>();

/** Those in the folder, and where tools keep them in its node_modules. Many commands may share a large folder. */
export function findBuildInfo(project: ProjectFiles, cwd: string): string[] {
  const byFolder = buildInfoOfRound.get(project) ?? new Map<string, string[]>();
  buildInfoOfRound.set(project, byFolder);
  const found = byFolder.get(cwd) ?? findOutputs(project, cwd, new Selection(cwd, BUILD_INFO_PLACES)).files;
  byFolder.set(cwd, found);
  return found.filter((path) => BUILD_INFO.test(path));
}

/** A `node_modules` is an output only where a wildcard names it, or deep in a folder of outputs. */
function isSkipped(name: string, folder: string, wildcard: Wildcard, cwd: string): boolean {
  if (!NEVER_INPUTS.has(name) || (wildcard.names(name) && name !== ".rookery")) return false;
  const isOutputFolder =
    !isWithin(wildcard.base.inner, innerOf(cwd)) && wildcard.covers(inProject(`${folder}/${name}`));
  return name !== "node_modules" || !isOutputFolder;
}

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (isAbsence(error)) return [];
    throw error;
  }
}
