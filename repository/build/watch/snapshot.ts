import { lstatSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { codeOf } from "../../../bundle/errors.js";
import { foldersUpFrom } from "../../../configuration/file.js";
import { isAbsence } from "../../local-paths.js";
import { ANY_NAME, type NameFilter, passes } from "../files/name-filter.js";

/** Is told of the local paths that a build uses, all absolute. */
export interface BuildObserver {
  /** Called with the folder of a root, when it is first used. */
  mounted(folder: string): void;
  /** Called before a file is read, or a path is found present or absent. */
  reading(path: string): void;
  /** Called before a folder is listed. `names` are those of the files that matter. */
  listing(folder: string, names?: NameFilter): void;
  /** Called after the build has written or removed a file. `isIntact` says whether it is still as the build left it. */
  changed(path: string, isIntact?: () => boolean): void;
}

/** The paths that a build used, each as it was at first use, so that a change during the build is detected too. */
export interface DiskSnapshot {
  readonly files: Map<string, string>;
  readonly folders: Map<string, ReadonlySet<string>>;
  /** For each of those folders, the filters of its listings, as JSON. */
  readonly filters: Map<string, Set<string>>;
  /** The files that the build changed itself, and the folders above them. */
  readonly own: Set<string>;
  readonly roots: Set<string>;
}

export const ABSENT = "absent";
/** No file has this signature, so it always counts as a change. */
export const OVERWRITTEN = "disturbed";

export function emptySnapshot(): DiskSnapshot {
  return { files: new Map(), folders: new Map(), filters: new Map(), own: new Set(), roots: new Set() };
}

export function observerFor({ files, folders, filters, own, roots }: DiskSnapshot): BuildObserver {
  return {
    mounted(folder) {
      roots.add(folder);
    },
    reading(path) {
      if (!files.has(path)) files.set(path, signatureOf(path));
    },
    listing(folder, names = ANY_NAME) {
      filters.set(folder, (filters.get(folder) ?? new Set<string>()).add(JSON.stringify(names)));
      if (!folders.has(folder)) folders.set(folder, entriesOf(folder));
    },
    changed(path, isIntact = () => true) {
      // Even a path that is the build's already may have turned from a file into a folder.
      for (const made of foldersUpFrom(path)) {
        own.add(made);
        if (files.has(made)) files.set(made, signatureOf(made));
      }
      // The signature is taken before `isIntact`, or another process's change in between would pass for the build's
      // own.
      const signature = signatureOf(path);
      files.set(path, isIntact() ? signature : OVERWRITTEN);
    },
  };
}

/** A path that is no longer as it was seen. */
export function firstChange(snapshot: DiskSnapshot): string | undefined {
  const { files, folders } = snapshot;
  for (const [path, signature] of files) if (signatureOf(path) !== signature) return path;
  for (const [folder, before] of folders) {
    const now = entriesOf(folder);
    const differing = [...before, ...now].filter((entry) => before.has(entry) !== now.has(entry));
    const entry = differing.find((each) => matters(snapshot, folder, each));
    if (entry !== undefined) return join(folder, entry.replace(/\/$/, ""));
  }
  return undefined;
}

/** Whether this one path is no longer as it was seen. */
export function hasChangedAt(snapshot: DiskSnapshot, path: string): boolean {
  const signature = snapshot.files.get(path);
  if (signature !== undefined && signature !== signatureOf(path)) return true;
  const [folder, name] = [dirname(path), basename(path)];
  const before = snapshot.folders.get(folder);
  if (!before || name === ".rookery") return false;
  const now = entryAt(path);
  return [name, `${name}/`].some((entry) => before.has(entry) !== (entry === now) && matters(snapshot, folder, entry));
}

/** Whether a listing may differ because this entry has come or gone. */
function matters({ own, filters }: DiskSnapshot, folder: string, entry: string): boolean {
  const path = join(folder, entry.replace(/\/$/, ""));
  if (own.has(path)) return false;
  // A link to a folder has no slash.
  if (entry.endsWith("/") || signatureOf(path) === "folder") return true;
  return [...(filters.get(folder) ?? [])].some((filter) => passes(entry, JSON.parse(filter) as NameFilter));
}

function entryAt(path: string): string | undefined {
  try {
    return lstatSync(path).isDirectory() ? `${basename(path)}/` : basename(path);
  } catch {
    return undefined;
  }
}

export function signaturesOf(paths: Iterable<string>): DiskSnapshot["files"] {
  return new Map(Array.from(new Set(paths), (path) => [path, signatureOf(path)]));
}

function signatureOf(path: string): string {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) return ABSENT;
    return stats.isDirectory() ? "folder" : [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
  } catch (error) {
    return isAbsence(error) ? ABSENT : (codeOf(error) ?? "unreadable");
  }
}

/** The name of a folder ends in a slash. One that cannot be listed is as good as empty. */
function entriesOf(folder: string): Set<string> {
  try {
    const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => name !== ".rookery");
    return new Set(entries.map((entry) => (entry.isDirectory() ? `${entry.name}/` : entry.name)));
  } catch {
    return new Set();
  }
}
