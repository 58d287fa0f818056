// Lists one folder, or many with a `visit` predicate. A function cannot be stored, so its answers are recorded instead.
import { types } from "node:util";
import { RookeryError } from "../../../bundle/errors.js";
import { type BuildPath, childOf, textOf } from "./build-path.js";
import { type EntriesReader, hasExtension } from "./listing.js";
import { filterOfExtensions } from "./name-filter.js";
import type { EntriesInput } from "./records.js";
import type { VisitedEntry } from "./task-files.js";

export interface WalkOptions {
  readonly extensions: readonly string[] | undefined;
  readonly visit: (entry: VisitedEntry) => boolean;
  readonly record: (input: EntriesInput) => void;
}

type VisitLabels = readonly string[];

const predicates = new WeakMap<EntriesInput, WalkOptions["visit"]>();

export function listByVisit(
  read: EntriesReader,
  start: BuildPath,
  { extensions, visit, record }: WalkOptions,
): string[] {
  const files: string[] = [];
  const folders = [start];
  for (const folder of folders) {
    const offered = offeredIn(read, folder, extensions);
    const accepted: string[] = [];
    const refused: string[] = [];
    for (const label of offered) {
      const entry = entryOf(folder, label);
      const { name, isFolder, path } = entry;
      const isAccepted = visit(entry);
      if (types.isPromise(isAccepted)) {
        throw new RookeryError("INVALID_TASK", "The visit of list() must answer at once, and not with a promise");
      }
      (isAccepted ? accepted : refused).push(label);
      if (isAccepted && isFolder) folders.push(childOf(folder, name));
      else if (isAccepted) files.push(path);
    }
    const acceptsMost = accepted.length > refused.length;
    const exceptions = acceptsMost ? refused : accepted;
    const input: EntriesInput = { kind: "entries", path: textOf(folder), extensions, offered, acceptsMost, exceptions };
    predicates.set(input, visit);
    record(input);
  }
  return files.sort();
}

export function listFolder(read: EntriesReader, folder: BuildPath, record: WalkOptions["record"]): VisitedEntry[] {
  const offered = offeredIn(read, folder, undefined);
  record({ kind: "entries", path: textOf(folder), offered, acceptsMost: true, exceptions: [], isFlat: true });
  return offered.map((label) => entryOf(folder, label));
}

export function entryOf(folder: BuildPath, label: string): VisitedEntry {
  const isFolder = label.endsWith("/");
  const name = isFolder ? label.slice(0, -1) : label;
  return { name, isFolder, path: textOf(childOf(folder, name)) };
}

/** Whether a visit of this build would have taken an entry that came too late for it. */
export function wouldAccept(input: EntriesInput, entry: VisitedEntry): boolean {
  try {
    return hasExtension(entry, input.extensions) && Boolean(predicates.get(input)?.(entry));
  } catch {
    // The next build offers the entry, and the task then meets the error.
    return false;
  }
}

export function changeOfEntries(read: EntriesReader, folder: BuildPath, input: EntriesInput): string | undefined {
  const { gone, added } = differenceOf(input.offered, offeredIn(read, folder, input.extensions));
  const removed = firstAccepted(gone, input);
  if (removed !== undefined) return `${textOf(childOf(folder, removed))} was removed`;
  return added === undefined ? undefined : `${textOf(childOf(folder, added))} was added`;
}

function firstAccepted(labels: ReadonlySet<string>, { acceptsMost, exceptions }: EntriesInput): string | undefined {
  if (!acceptsMost) return exceptions.find((label) => labels.has(label));
  const refused = new Set(labels.size > 0 ? exceptions : []);
  for (const label of labels) if (!refused.has(label)) return label;
  return undefined;
}

interface Difference {
  readonly now: VisitLabels;
  readonly gone: ReadonlySet<string>;
  readonly added: string | undefined;
}

/** The tasks that visited one folder share its labels, which are therefore compared once. */
const differences = new WeakMap<VisitLabels, Difference>();

function differenceOf(then: VisitLabels, now: VisitLabels): Difference {
  const known = differences.get(then);
  if (known?.now === now) return known;
  const gone = new Set(then);
  const [added] = now.filter((label) => !gone.delete(label));
  const difference = { now, gone, added };
  differences.set(then, difference);
  return difference;
}

export function offeredIn(
  read: EntriesReader,
  folder: BuildPath,
  extensions: readonly string[] | undefined,
): VisitLabels {
  const names = filterOfExtensions(extensions);
  const entries = read(folder, names);
  return entries.labelsFor(JSON.stringify(extensions ?? null), () => {
    const candidates = new Set([...entries.folders, ...entries.candidatesFor(names)]);
    return [...candidates].filter((entry) => entry.name !== ".rookery" && hasExtension(entry, extensions));
  });
}
