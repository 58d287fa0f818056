// A record holds all that any process needs to make a loader again. Records are kept in HOME/loaders, each named by its
// hash, which is the loader's identifier.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, codeOf } from "../../bundle/errors.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { entriesOf, isOwnedName, ownedIn } from "../../concurrency/owned-files.js";
import { removeTree } from "../../concurrency/portable-files.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import type { LoaderBundle } from "./loader-bundle.js";

/** Raise this when a record changes its shape. It is part of the hash, so older records then count as damaged. */
const RECORD_VERSION = 1;
const IDENTIFIER = /^[0-9a-f]{32}$/;

/** A resolution that is laid out. */
export interface GraphRecord {
  readonly kind: "graph";
  /** The root's package folder, which holds the import stub. */
  readonly root: string;
  /** The bundles that the root sees, starting with those that the specs name. */
  readonly bundles: readonly LoaderBundle[];
  /** The package folder of every node. */
  readonly folders: readonly string[];
}

/** Packages that are loaded from their own folders. */
export interface FoldersRecord {
  readonly kind: "folders";
  readonly bundles: readonly (LoaderBundle & { readonly fingerprint: string })[];
}

/** Other loaders, by their identifiers. */
export interface MultiRecord {
  readonly kind: "multi";
  readonly parent: string | undefined;
  readonly loaders: readonly string[];
}

export type LoaderRecord = GraphRecord | FoldersRecord | MultiRecord;

export class LoaderRecords {
  readonly #folder: string;

  constructor(home: string) {
    this.#folder = join(home, "loaders");
  }

  /** Returns the record's identifier. */
  write(record: LoaderRecord): string {
    const text = JSON.stringify(record);
    const identifier = hashOf(text);
    if (this.read(identifier)) return identifier;
    try {
      mkdirSync(this.#folder, { recursive: true });
      replaceFile(join(this.#folder, identifier), text);
    } catch (error) {
      throw asFileFailure(error, `record a loader in ${this.#folder}`);
    }
    return identifier;
  }

  /** Undefined if the record is missing or damaged. */
  read(identifier: string): LoaderRecord | undefined {
    if (!IDENTIFIER.test(identifier)) return undefined;
    try {
      const text = readWholeFile(join(this.#folder, identifier)).toString();
      // Text with this hash is what `write` wrote, so its shape needs no check.
      return hashOf(text) === identifier ? (JSON.parse(text) as LoaderRecord) : undefined;
    } catch (error) {
      if (codeOf(error) === "ENOENT") return undefined;
      throw asFileFailure(error, `read the loader ${identifier}`);
    }
  }

  /** Removes the records whose folders are gone. */
  sweep(): void {
    const stale = entriesOf(this.#folder).filter((name) => !isOwnedName(name) && !this.#hasFolders(name));
    const paths = [...ownedIn(this.#folder).abandoned, ...stale.map((name) => join(this.#folder, name))];
    for (const path of paths) removeTree(path);
  }

  #hasFolders(identifier: string): boolean {
    const record = this.read(identifier);
    switch (record?.kind) {
      case "graph":
        return record.folders.every(existsSync);
      case "folders":
        return record.bundles.every(({ folder }) => existsSync(folder));
      case "multi":
        // A part that a program's resolver identified has no record, and only that program knows whether it is gone.
        return [record.parent ?? [], record.loaders]
          .flat()
          .every((part) => !IDENTIFIER.test(part) || this.#hasFolders(part));
      default:
        return false;
    }
  }
}

function hashOf(text: string): string {
  return createHash("sha256").update(`${RECORD_VERSION}${text}`).digest("hex").slice(0, 32);
}
