// Lists files by wildcard, by extension or with a `visit` predicate.
import { types } from "node:util";
import { RookeryError } from "../../../bundle/errors.js";
import { type BuildPath, childOf, textOf } from "./build-path.js";
import type { EntriesInput, ListQuery } from "./records.js";
import type { DirectoryEntry } from "./roots/root.js";
import type { Roots } from "./roots/roots.js";
import type { VisitedEntry } from "./task-files.js";
import { Wildcard } from "./wildcard.js";

const SKIPPED_UNLESS_NAMED = new Set([".rookery", ".git", "node_modules"]);

/** The paths and wildcards that a query starts from, whose roots must be ready. */
export function startsOf(query: ListQuery): string[] {
  return "folder" in query ? [query.folder] : query.wildcards.filter((text) => !text.startsWith("!"));
}

/** The sorted paths of the files that the query finds. */
export function list(roots: Roots, query: ListQuery): string[] {
  const found = new Set<string>();
  if ("folder" in query) {
    const accepts = (entry: DirectoryEntry): boolean =>
      !SKIPPED_UNLESS_NAMED.has(entry.name) && hasExtension(entry, query.extensions);
    for (const file of walk(roots, roots.parse(query.folder), accepts)) found.add(textOf(file));
  } else {
    const wildcardOf = (text: string): Wildcard => new Wildcard(roots.parse(text));
    const exclusions = query.wildcards.filter((text) => text.startsWith("!")).map((text) => wildcardOf(text.slice(1)));
    const isExcluded = (path: BuildPath): boolean => exclusions.some((exclusion) => exclusion.covers(path));
    for (const text of startsOf(query)) {
      for (const file of matchesOf(roots, wildcardOf(text), isExcluded)) found.add(textOf(file));
    }
  }
  return [...found].sort();
}

function matchesOf(roots: Roots, wildcard: Wildcard, isExcluded: (path: BuildPath) => boolean): Iterable<BuildPath> {
  const { base } = wildcard;
  if (isExcluded(base)) return [];
  if (wildcard.isPlain) {
    const found = roots.of(base).find(base);
    if (found !== "folder") return found ? [base] : [];
  }
  return walk(roots, base, ({ name, isFolder }, path) => {
    if (SKIPPED_UNLESS_NAMED.has(name) && !wildcard.names(name)) return false;
    return (isFolder ? wildcard.reachesInto(path) : wildcard.matches(path)) && !isExcluded(path);
  });
}

/** Yields the accepted files, and enters only accepted folders. */
export function* walk(
  roots: Roots,
  start: BuildPath,
  accepts: (entry: DirectoryEntry, path: BuildPath) => boolean,
): Iterable<BuildPath> {
  const folders = [start];
  for (const folder of folders) {
    for (const entry of roots.of(folder).entries(folder)) {
      const path = childOf(folder, entry.name);
      if (!accepts(entry, path)) continue;
      if (entry.isFolder) folders.push(path);
      else yield path;
    }
  }
}

export interface WalkOptions {
  readonly extensions: readonly string[] | undefined;
  readonly visit: (entry: VisitedEntry) => boolean;
  readonly record: (input: EntriesInput) => void;
}

/** Lists with a `visit` predicate. A function cannot be stored, so its answer for each entry is recorded instead. */
export function listByVisit(roots: Roots, start: BuildPath, { extensions, visit, record }: WalkOptions): string[] {
  const files: string[] = [];
  const folders = [start];
  for (const folder of folders) {
    const accepted: string[] = [];
    const refused: string[] = [];
    for (const entry of offeredEntries(roots, folder, extensions)) {
      const path = childOf(folder, entry.name);
      const isAccepted = visit({ ...entry, path: textOf(path) });
      if (types.isPromise(isAccepted)) {
        throw new RookeryError("INVALID_TASK", "The visit of list() must answer at once, and not with a promise");
      }
      (isAccepted ? accepted : refused).push(labelOf(entry));
      if (isAccepted && entry.isFolder) folders.push(path);
      else if (isAccepted) files.push(textOf(path));
    }
    record({ kind: "entries", path: textOf(folder), ...(extensions && { extensions }), accepted, refused });
  }
  return files.sort();
}

export function changeOfEntries(roots: Roots, folder: BuildPath, input: EntriesInput): string | undefined {
  const present = new Set(offeredEntries(roots, folder, input.extensions).map(labelOf));
  const gone = input.accepted.find((label) => !present.delete(label));
  if (gone !== undefined) return `${textOf(childOf(folder, gone))} was removed`;
  for (const label of input.refused) present.delete(label);
  const [added] = present;
  return added === undefined ? undefined : `${textOf(childOf(folder, added))} was added`;
}

function offeredEntries(roots: Roots, folder: BuildPath, extensions: readonly string[] | undefined): DirectoryEntry[] {
  const entries = roots.of(folder).entries(folder);
  return entries
    .filter((entry) => entry.name !== ".rookery" && hasExtension(entry, extensions))
    .sort((left, right) => (left.name < right.name ? -1 : 1));
}

function labelOf({ name, isFolder }: DirectoryEntry): string {
  return isFolder ? `${name}/` : name;
}

function hasExtension({ name, isFolder }: DirectoryEntry, extensions: readonly string[] | undefined): boolean {
  return isFolder || !extensions || extensions.some((extension) => name.toLowerCase().endsWith(extension));
}

/** In lower case and with the dot, however they were written: `.ts`, `TS` or `*.ts`. */
export function normalizeExtensions(extensions: readonly string[]): string[] {
  return extensions.map((extension) => extension.toLowerCase().replace(/^\*?\.?/, "."));
}
