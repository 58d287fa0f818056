// What a local storage knows of its bundles:
//
//   NAME/VERSION.version   the manifest, the tarball's hash, and the tag that it was published under.
//   NAME/TAG.tag           the version that a dist-tag names.
//
// Each record is a file that is renamed into place. So writers need no lock, and none can undo the work of another.
import { createHash } from "node:crypto";
import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { asFileFailure, codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { entriesOf, ownedIn, ownedName } from "../../concurrency/owned-files.js";
import { removeFile } from "../../concurrency/portable-files.js";
import { replaceFile } from "../../concurrency/replace-file.js";

interface LocalRecord {
  readonly manifest: Manifest;
  readonly integrity: string;
  readonly publishedUnder: string | undefined;
}

const MAX_LABEL_LENGTH = 32;

export class Records {
  constructor(
    private readonly folder: string,
    private readonly limits: Limits,
  ) {}

  all(): LocalRecord[] {
    const folders = this.#entriesOf(this.folder).filter((name) => /-[0-9a-f]{24}$/.test(name));
    return folders.flatMap((name) => this.#versionsIn(join(this.folder, name)));
  }

  versionsOf(packageName: string): LocalRecord[] {
    return this.#versionsIn(this.#folderOf(packageName));
  }

  /** A tag may name a version that has been removed. */
  tagsOf(packageName: string): [tag: string, version: string][] {
    return this.#readEach(this.#folderOf(packageName), ".tag", ({ tag, version }) => {
      if (typeof tag !== "string" || typeof version !== "string") throw new Error("it names no tag and version");
      return [tag, version];
    });
  }

  putVersion({ manifest, integrity, publishedUnder }: LocalRecord): void {
    const path = this.#pathOf(manifest.name, manifest.version, ".version");
    this.#write(path, { integrity, publishedUnder, manifest: manifest.json });
  }

  putTag(packageName: string, tag: string, version: string): void {
    this.#write(this.#pathOf(packageName, tag, ".tag"), { tag, version });
  }

  removeVersion(packageName: string, version: string): void {
    removeFile(this.#pathOf(packageName, version, ".version"));
  }

  removeTag(packageName: string, tag: string): void {
    removeFile(this.#pathOf(packageName, tag, ".tag"));
  }

  #versionsIn(folder: string): LocalRecord[] {
    return this.#readEach(folder, ".version", ({ manifest, integrity, publishedUnder }) => {
      if (typeof integrity !== "string" || !Integrity.tryParse(integrity)) throw new Error("it holds no hash");
      const { id } = Manifest.from(manifest);
      return {
        manifest: Manifest.from(manifest, { origin: id.toString(), limits: this.limits }),
        integrity,
        publishedUnder: typeof publishedUnder === "string" ? publishedUnder : undefined,
      };
    });
  }

  /** A damaged record is an error: taking it for absent would let a later storage answer in its place. */
  #readEach<Value>(folder: string, extension: string, check: (json: JsonObject) => Value): Value[] {
    const names = this.#entriesOf(folder).filter((name) => name.endsWith(extension));
    return names.flatMap((name) => {
      const path = join(folder, name);
      try {
        const json: unknown = JSON.parse(readWholeFile(path).toString());
        return [check(isJsonObject(json) ? json : {})];
      } catch (cause) {
        if (codeOf(cause) === "ENOENT") return [];
        throw new RookeryError("DATA_UNUSABLE", `Cannot read ${path}: ${messageOf(cause)}`, {
          hint: "Delete that file, and publish the bundle again.",
          cause,
        });
      }
    });
  }

  #write(path: string, record: object): void {
    mkdirSync(dirname(path), { recursive: true });
    for (const abandoned of ownedIn(this.folder).abandoned) removeFile(abandoned);
    replaceFile(path, JSON.stringify(record), { draft: join(this.folder, ownedName()), flush: true });
  }

  #entriesOf(folder: string): string[] {
    try {
      return entriesOf(folder);
    } catch (error) {
      throw asFileFailure(error, "read the local storage");
    }
  }

  #folderOf(packageName: string): string {
    return join(this.folder, fileNameOf(packageName));
  }

  #pathOf(packageName: string, key: string, extension: string): string {
    return join(this.#folderOf(packageName), fileNameOf(key) + extension);
  }
}

/** A readable label, and a hash that keeps `JSONStream` and `jsonstream` apart on a file system that ignores case. */
function fileNameOf(text: string): string {
  const label = text
    .slice(0, MAX_LABEL_LENGTH)
    .toLowerCase()
    .replace(/[^a-z\d-]/g, "_");
  return `${label}-${createHash("sha256").update(text).digest("hex").slice(0, 24)}`;
}
