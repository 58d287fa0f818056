// Lists files by wildcard or by extension.
import { digest } from "../../../storage/build-cache/digest.js";
import { type BuildPath, childOf, textOf } from "./build-path.js";
import { ANY_NAME, filterOfExtensions, type NameFilter } from "./name-filter.js";
import type { ListQuery } from "./records.js";
import type { DirectoryEntry, FolderEntries } from "./roots/folder-entries.js";
import type { MountedRoot } from "./roots/root.js";
import type { Roots } from "./roots/roots.js";
import { Wildcard } from "./wildcard.js";

const SKIPPED_UNLESS_NAMED = new Set([".rookery", ".git", "node_modules"]);
const MAX_RECENT_RESULTS = 16;

/** A walk through the folders at and below `start`. */
interface Walk {
  readonly start: BuildPath;
  readonly accepts: (entry: DirectoryEntry, path: BuildPath) => boolean;
  /** Passes every file that may be accepted. */
  readonly fileNames: NameFilter;
  /** The same for the folders in a folder, where not any may be. */
  readonly folderNamesIn?: (folder: BuildPath) => NameFilter;
}

interface VisitedFolder {
  readonly walk: Walk;
  readonly folder: BuildPath;
  readonly entries: FolderEntries;
}

export interface ListResult {
  /** Sorted. */
  readonly paths: readonly string[];
  readonly hash: string;
}

export interface FolderListing {
  /** A hash of all that the result follows from, which takes no look at single files. Undefined if there is none. */
  readonly basis: string | undefined;
  result(): ListResult;
}

/** Gives a folder's entries. `names` are those of the files that matter, which watch mode is told. */
export type EntriesReader = (folder: BuildPath, names: NameFilter) => FolderEntries;

export function readerOf(roots: Roots): EntriesReader {
  return (folder, names) => readIn(roots.of(folder), folder, names);
}

function readIn(root: MountedRoot, folder: BuildPath, names: NameFilter): FolderEntries {
  root.noteListing(folder, names);
  return root.entries(folder);
}

/** The paths and wildcards that a query starts from, whose roots must be ready. */
export function startsOf(query: ListQuery): string[] {
  return "folder" in query ? [query.folder] : query.wildcards.filter((text) => !text.startsWith("!"));
}

/** Answers the queries of one build. */
export class FolderListings {
  /** By basis, since many tasks may make the same query. */
  readonly #recent = new Map<string, ListResult>();

  constructor(private readonly roots: Roots) {}

  of(query: ListQuery, read = readerOf(this.roots)): FolderListing {
    const { walks, files } = planOf(this.roots, query);
    const visited = walks.flatMap((walk) => foldersOf(walk, read));
    const hashes = visited.map(({ entries }) => entries.hash);
    const basis = hashes.includes(undefined) ? undefined : digest(JSON.stringify([query, files, hashes]));
    return { basis, result: () => this.#resultOf(basis, files, visited) };
  }

  #resultOf(basis: string | undefined, files: readonly string[], visited: readonly VisitedFolder[]): ListResult {
    const known = basis === undefined ? undefined : this.#recent.get(basis);
    if (known) return known;
    const paths = [...new Set([...files, ...visited.flatMap(filesIn).map(textOf)])].sort();
    const result = { paths, hash: digest(paths.join("\0")) };
    if (this.#recent.size === MAX_RECENT_RESULTS) this.#recent.clear();
    if (basis !== undefined) this.#recent.set(basis, result);
    return result;
  }
}

/** The walks that a query takes, and the files that it names outright. */
function planOf(roots: Roots, query: ListQuery): { walks: Walk[]; files: string[] } {
  if ("folder" in query) {
    const { folder, extensions } = query;
    const accepts: Walk["accepts"] = (entry) =>
      !SKIPPED_UNLESS_NAMED.has(entry.name) && hasExtension(entry, extensions);
    return { walks: [{ start: roots.parse(folder), accepts, fileNames: filterOfExtensions(extensions) }], files: [] };
  }
  const wildcardOf = (text: string): Wildcard => new Wildcard(roots.parse(text));
  const exclusions = query.wildcards.filter((text) => text.startsWith("!")).map((text) => wildcardOf(text.slice(1)));
  const isExcluded = (path: BuildPath): boolean => exclusions.some((exclusion) => exclusion.covers(path));
  const walks: Walk[] = [];
  const files: string[] = [];
  for (const wildcard of startsOf(query).map(wildcardOf)) {
    const { base } = wildcard;
    if (isExcluded(base)) continue;
    const found = wildcard.isPlain ? roots.of(base).find(base) : "folder";
    if (found === "folder") walks.push(walkOf(wildcard, isExcluded));
    else if (found) files.push(textOf(base));
  }
  return { walks, files };
}

function walkOf(wildcard: Wildcard, isExcluded: (path: BuildPath) => boolean): Walk {
  return {
    start: wildcard.base,
    accepts({ name, isFolder }, path) {
      if (SKIPPED_UNLESS_NAMED.has(name) && !wildcard.names(name)) return false;
      return (isFolder ? wildcard.reachesInto(path) : wildcard.matches(path)) && !isExcluded(path);
    },
    fileNames: wildcard.fileNames(),
    folderNamesIn: (folder) => wildcard.folderNamesIn(folder),
  };
}

/** The accepted files, in accepted folders. */
export function filesBelow(root: MountedRoot, start: BuildPath, accepts: Walk["accepts"]): BuildPath[] {
  return foldersOf({ start, accepts, fileNames: ANY_NAME }, (folder, names) => readIn(root, folder, names)).flatMap(
    filesIn,
  );
}

function foldersOf(walk: Walk, read: EntriesReader): VisitedFolder[] {
  const visit = (folder: BuildPath): VisitedFolder => ({ walk, folder, entries: read(folder, walk.fileNames) });
  const visited = [visit(walk.start)];
  for (const { folder, entries } of visited) {
    if (entries.folders.length === 0) continue;
    const named = entries.candidatesFor(walk.folderNamesIn?.(folder) ?? ANY_NAME);
    const candidates = named.length < entries.folders.length ? named : entries.folders;
    // The order is part of a listing's basis, so it must not depend on whether an index was used.
    const inner = candidates.filter((entry) => entry.isFolder && walk.accepts(entry, childOf(folder, entry.name)));
    for (const name of inner.map((entry) => entry.name).sort()) visited.push(visit(childOf(folder, name)));
  }
  return visited;
}

function filesIn({ walk, folder, entries }: VisitedFolder): BuildPath[] {
  const files: BuildPath[] = [];
  for (const entry of entries.candidatesFor(walk.fileNames)) {
    const path = childOf(folder, entry.name);
    if (!entry.isFolder && walk.accepts(entry, path)) files.push(path);
  }
  return files;
}

export function hasExtension({ name, isFolder }: DirectoryEntry, extensions: readonly string[] | undefined): boolean {
  return isFolder || !extensions || extensions.some((extension) => name.toLowerCase().endsWith(extension));
}
