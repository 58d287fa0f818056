import { messageOf } from "../../../bundle/errors.js";
import { andThen, type Awaitable } from "../awaitable.js";
import { type BuildPath, textOf } from "./build-path.js";
import type { Descriptors } from "./descriptors.js";
import { withSuffixesToCheck } from "./list-filter.js";
import { type EntriesReader, type FolderListing, type FolderListings, startsOf } from "./listing.js";
import type { FileInput, FileOutput, FileQuestion, ListingInput, ListQuery } from "./records.js";
import type { FolderEntries } from "./roots/folder-entries.js";
import { attributesOf, type FoundFile, hasMode } from "./roots/root.js";
import type { Roots } from "./roots/roots.js";
import type { FileAttributes } from "./task-files.js";
import { changeOfEntries, offeredIn } from "./visits.js";
import { baseOf } from "./wildcard.js";

/** How something has changed, in words, or undefined if it has not. */
export type ChangeDescription = string | undefined;

type FileRecord = FileInput | FileOutput;

/** The hash is computed only if the basis does not settle the matter. */
interface CheckedListing {
  readonly listing: FolderListing;
  hash?: string;
}

/** Compares what an earlier build recorded with the files as they are now. */
export class Changes {
  /** Whether a record has been given a new basis, which is worth storing. */
  hasRenewed = false;
  /** By query and by folder, since many tasks may have listed the same. Both last until the build changes a file. */
  readonly #listed = new Map<string, CheckedListing>();
  readonly #folders = new Map<string, FolderEntries>();

  constructor(
    private readonly roots: Roots,
    private readonly descriptors: Descriptors,
    private readonly listings: FolderListings,
  ) {}

  /** Never throws: an error counts as a change, so the task runs and meets the error itself. */
  of(record: FileRecord): ChangeDescription | Promise<ChangeDescription> {
    try {
      if (record.kind === "unsettled") return record.reason;
      if (record.kind === "listing") {
        const fetch = this.roots.ready(startsOf(record.query).map((text) => this.roots.parse(text)));
        return fetch ? fetch.then(() => this.of(record), messageOf) : this.#ofListing(record);
      }
      const path = this.roots.parse(record.path);
      const fetch = this.roots.ready([path]);
      if (fetch) return fetch.then(() => this.of(record), messageOf);
      const change = this.#ofPath(path, record);
      return change instanceof Promise ? change.catch(messageOf) : change;
    } catch (error) {
      return messageOf(error);
    }
  }

  /** The input that a task would record if it asked this now. Undefined if it would meet a failure. */
  inputNow(question: FileQuestion): Awaitable<FileInput | undefined> {
    try {
      const texts = question.kind === "listing" ? startsOf(question.query) : [question.path];
      const fetch = this.roots.ready(texts.map((text) => this.roots.parse(text)));
      const input = fetch ? fetch.then(() => this.#inputFor(question)) : this.#inputFor(question);
      return input instanceof Promise ? input.catch(() => undefined) : input;
    } catch {
      return undefined;
    }
  }

  /** What the query finds now. Nothing if it fails, or if none of the places that it starts from matters. */
  listAgain(query: ListQuery, matters: (start: string) => boolean): readonly string[] {
    try {
      const starts = startsOf(query).map((text) => this.roots.parse(text));
      const places = "folder" in query ? starts : starts.map(baseOf);
      return places.map(textOf).some(matters) ? this.#listingOf(query).listing.result().paths : [];
    } catch {
      // The next build's check meets the same error, and has the task run.
      return [];
    }
  }

  /** To be called when the build has written a file with this `hash`, or removed one. */
  noteChange(location: string, hash?: string): void {
    this.#listed.clear();
    this.#folders.clear();
    this.roots.disk.noteChange(location, hash);
  }

  readonly #read: EntriesReader = (folder, names) => {
    const root = this.roots.of(folder);
    root.noteListing(folder, names);
    const entries = this.#folders.get(textOf(folder)) ?? root.entries(folder);
    this.#folders.set(textOf(folder), entries);
    return entries;
  };

  #listingOf(query: ListQuery): CheckedListing {
    const key = JSON.stringify(query);
    const now = this.#listed.get(key) ?? { listing: this.listings.of(query, this.#read) };
    this.#listed.set(key, now);
    return now;
  }

  #inputFor(question: FileQuestion): Awaitable<FileInput | undefined> {
    if (question.kind === "listing") {
      const now = this.#listingOf(question.query);
      return { ...question, hash: (now.hash ??= now.listing.result().hash), basis: now.listing.basis };
    }
    const path = this.roots.parse(question.path);
    if (question.kind === "entries") return { ...question, offered: offeredIn(this.#read, path, question.extensions) };
    const found = this.roots.of(path).find(path);
    return typeof found === "object" ? this.descriptors.inputFor(path, found) : undefined;
  }

  #ofListing(record: ListingInput): ChangeDescription {
    const query = "folder" in record.query ? withSuffixesToCheck(record.query) : record.query;
    const now = this.#listingOf(query);
    const { basis } = now.listing;
    if (basis !== undefined && basis === record.basis) return undefined;
    if ((now.hash ??= now.listing.result().hash) === record.hash) {
      record.basis = basis ?? record.basis;
      this.hasRenewed ||= basis !== undefined;
      return undefined;
    }
    return `the list of files ${"folder" in query ? `in ${query.folder}` : query.wildcards.join(" ")} changed`;
  }

  #ofPath(
    path: BuildPath,
    record: Exclude<FileRecord, { kind: "listing" | "unsettled" }>,
  ): ChangeDescription | Promise<ChangeDescription> {
    const name = record.path;
    if (record.kind === "entries") return changeOfEntries(this.#read, path, withSuffixesToCheck(record));
    if (record.kind === "local-path") {
      return andThen(this.roots.localPath(path), (local) =>
        local === record.local ? undefined : `${name} is in another place`,
      );
    }
    const found = this.roots.of(path).find(path);
    if (record.kind === "absence" || (record.kind === "presence" && !record.exists)) {
      return found ? `${name} was added` : undefined;
    }
    if (record.kind === "presence") return found ? undefined : `${name} was removed`;
    if (record.kind === "attributes" && found) {
      return andThen(attributesOf(found), (now) => changeOfAttributes(name, record.attributes, now));
    }
    if (!found || found === "folder" || record.kind === "attributes") {
      return record.kind === "output" ? `the output ${name} is missing` : `${name} was removed`;
    }
    switch (record.kind) {
      case "mode":
        return hasMode(found, record.mode) ? undefined : `the mode of ${name} changed`;
      case "output":
        return changeOfOutput(found, record);
      case "content":
        return andThen(this.descriptors.hasChanged(path, found, record), (changed) =>
          changed ? `${name} changed` : undefined,
        );
    }
  }
}

function changeOfOutput(found: FoundFile, { path, location, hash, mode }: FileOutput): Awaitable<ChangeDescription> {
  if (found.location !== location) return `the output ${path} is in another place`;
  return andThen(found.hash(), (hashNow) => {
    if (hashNow !== hash) return `the output ${path} changed`;
    return hasMode(found, mode) ? undefined : `the mode of the output ${path} changed`;
  });
}

function changeOfAttributes(name: string, then: FileAttributes, now: FileAttributes): ChangeDescription {
  const field = (["kind", "size", "mode", "modified"] as const).find((each) => then[each] !== now[each]);
  return field && `the ${field === "modified" ? "time" : field} of ${name} changed`;
}
