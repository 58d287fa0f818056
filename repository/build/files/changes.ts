import { messageOf } from "../../../bundle/errors.js";
import { digest } from "../digest.js";
import type { BuildPath } from "./build-path.js";
import type { Descriptors } from "./descriptors.js";
import { changeOfEntries, list, startsOf } from "./listing.js";
import type { FileInput, FileOutput, ListingInput } from "./records.js";
import type { Roots } from "./roots/roots.js";

/** How something has changed, in words, or undefined if it has not. */
export type ChangeDescription = string | undefined;

type FileRecord = FileInput | FileOutput;

export function hashOfListing(paths: readonly string[]): string {
  return digest(paths.join("\0"));
}

/** Compares what an earlier build recorded with the files as they are now. */
export class Changes {
  /** The hash of each listing by its query, since many tasks may have made the same query. */
  readonly #listings = new Map<string, string>();

  constructor(
    private readonly roots: Roots,
    private readonly descriptors: Descriptors,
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
      return fetch ? fetch.then(() => this.of(record), messageOf) : this.#ofPath(path, record);
    } catch (error) {
      return messageOf(error);
    }
  }

  /** To be called when the build has written a file with this `hash`, or removed one. */
  noteChange(location: string, hash?: string): void {
    this.#listings.clear();
    this.roots.disk.noteChange(location, hash);
  }

  #ofListing({ query, hash }: ListingInput): ChangeDescription {
    const key = JSON.stringify(query);
    const now = this.#listings.get(key) ?? hashOfListing(list(this.roots, query));
    this.#listings.set(key, now);
    if (now === hash) return undefined;
    return `the list of files ${"folder" in query ? `in ${query.folder}` : query.wildcards.join(" ")} changed`;
  }

  #ofPath(
    path: BuildPath,
    record: Exclude<FileRecord, { kind: "listing" | "unsettled" }>,
  ): ChangeDescription | Promise<ChangeDescription> {
    const name = record.path;
    if (record.kind === "entries") return changeOfEntries(this.roots, path, record);
    if (record.kind === "local-path") {
      return this.roots.localPath(path) === record.local ? undefined : `${name} is in another place`;
    }
    const found = this.roots.of(path).find(path);
    if (record.kind === "absence" || (record.kind === "presence" && !record.exists)) {
      return found ? `${name} was added` : undefined;
    }
    if (record.kind === "presence") return found ? undefined : `${name} was removed`;
    if (!found || found === "folder") {
      return record.kind === "output" ? `the output ${name} is missing` : `${name} was removed`;
    }
    switch (record.kind) {
      case "mode":
        return found.mode === record.mode ? undefined : `the mode of ${name} changed`;
      case "output":
        if (found.location !== record.location) return `the output ${name} is in another place`;
        if (found.hash() !== record.hash) return `the output ${name} changed`;
        return found.mode === record.mode ? undefined : `the mode of the output ${name} changed`;
      case "content": {
        const inWords = (changed: boolean): ChangeDescription => (changed ? `${name} changed` : undefined);
        const changed = this.descriptors.hasChanged(path, found, record);
        return typeof changed === "boolean" ? inWords(changed) : changed.then(inWords);
      }
    }
  }
}
