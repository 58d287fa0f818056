// All reading of a Verdaccio storage folder. Nothing here writes, and no path or link leads out of the folder.
import { createReadStream, existsSync } from "node:fs";
import { readdir, realpath, stat } from "node:fs/promises";
import { isAbsolute, join, posix, relative, sep } from "node:path";
import { collect } from "../../../bundle/archive/walk.js";
import { decodeText, isJsonObject, parseJson } from "../../../bundle/json.js";
import { asUnreadable, attempt, type ImportReport, invalidSource } from "./report.js";

export const METADATA_FILE = "package.json";

/** These files list the names that were published, not cached. Sinopia is Verdaccio's predecessor. */
const INDEX_FILES = [".verdaccio-db.json", ".sinopia-db.json"];
/** Where the storage usually is, below the configuration's folder or a Docker volume. Used only for a hint. */
const USUAL_SUBFOLDERS = ["storage", "data", join("storage", "data")];
/** Deep enough for a scope and a name, below the subfolders that a `storage:` in a package rule makes. */
const MAX_DEPTH = 5;
const MAX_JSON_BYTES = 256 * 1024 * 1024;

type Faults = Pick<ImportReport, "leftOut">;

export interface PackageFolder {
  readonly name: string;
  /** Relative to the storage, with forward slashes. */
  readonly path: string;
  readonly tarballs: readonly string[];
}

export class StorageFolder {
  private constructor(readonly root: string) {}

  static async open(path: string): Promise<StorageFolder> {
    const root = await realpath(path).catch((error: unknown) => {
      throw asUnreadable(error, path);
    });
    const folder = new StorageFolder(root);
    if (await folder.#isStorage()) return folder;
    let hint = 'Name the folder that "storage:" names in Verdaccio\'s config.yaml.';
    for (const inner of USUAL_SUBFOLDERS) {
      if (await new StorageFolder(join(root, inner)).#isStorage()) hint = `Name ${join(path, inner)}, which is one.`;
    }
    throw invalidSource(`${path} is not a Verdaccio storage folder: it has no ${INDEX_FILES[0]} and no package`, hint);
  }

  contains(realPath: string): boolean {
    const path = relative(this.root, realPath);
    return path.split(sep)[0] !== ".." && !isAbsolute(path);
  }

  /** The names that Verdaccio's index lists as published. */
  async publishedNames(faults: Faults): Promise<Set<string>> {
    const file = this.#indexFile();
    const index = file && (await attempt(faults, file, () => this.readJson(file)));
    const list: unknown[] = isJsonObject(index) && Array.isArray(index.list) ? index.list : [];
    return new Set(list.filter((name) => typeof name === "string"));
  }

  /** Every folder with metadata or tarballs, in the order of their paths. */
  async *packages(faults: Faults, path = "", depth = MAX_DEPTH): AsyncGenerator<PackageFolder, void> {
    const entries = await attempt(faults, path || this.root, async () =>
      readdir(await this.#resolve(path), { withFileTypes: true }).catch((error: unknown) => {
        throw asUnreadable(error, path || this.root);
      }),
    );
    const files: string[] = [];
    const folders: string[] = [];
    for (const entry of entries ?? []) {
      const target = entry.isSymbolicLink() ? await stat(join(this.root, path, entry.name)).catch(() => entry) : entry;
      (target.isDirectory() ? folders : files).push(entry.name);
    }
    const tarballs = files.filter((file) => file.endsWith(".tgz")).sort();
    if (path !== "" && (files.includes(METADATA_FILE) || tarballs.length > 0)) {
      const [name = "", scope = ""] = path.split("/").reverse();
      yield { name: scope.startsWith("@") ? `${scope}/${name}` : name, path, tarballs };
    }
    for (const folder of depth > 0 ? folders.sort() : []) {
      // No package has such a name, but folders of the file system and of other tools do.
      if (folder.startsWith(".") || folder === "lost+found") continue;
      yield* this.packages(faults, posix.join(path, folder), depth - 1);
    }
  }

  async readJson(path: string): Promise<unknown> {
    return parseJson(decodeText(await collect(this.read(path, MAX_JSON_BYTES))), { path, code: "INVALID_IMPORT" });
  }

  async *read(path: string, maxBytes: number): AsyncGenerator<Uint8Array, void> {
    yield* readSourceFile(await this.#resolve(path), maxBytes, path);
  }

  /** A copy made with `cp storage/*` lacks the hidden index file, so one valid package is proof enough. */
  async #isStorage(): Promise<boolean> {
    if (this.#indexFile()) return true;
    const ignored = { leftOut: [] };
    for await (const { name, path } of this.packages(ignored, "", 2)) {
      if (name !== path) continue;
      const json = await attempt(ignored, name, () => this.readJson(`${path}/${METADATA_FILE}`));
      if (isJsonObject(json) && isJsonObject(json.versions)) return true;
    }
    return false;
  }

  #indexFile(): string | undefined {
    return INDEX_FILES.find((file) => existsSync(join(this.root, file)));
  }

  async #resolve(path: string): Promise<string> {
    const real = await realpath(join(this.root, path)).catch((error: unknown) => {
      throw asUnreadable(error, path);
    });
    if (!this.contains(real)) throw invalidSource(`${path} leads out of the storage folder`);
    return real;
  }
}

/** `shown` is what errors call the file. */
export async function* readSourceFile(path: string, maxBytes: number, shown = path): AsyncGenerator<Uint8Array, void> {
  try {
    const stats = await stat(path);
    if (!stats.isFile()) throw invalidSource(`${shown} is not a file`);
    if (stats.size > maxBytes) throw invalidSource(`${shown} is larger than ${maxBytes} bytes`);
    yield* createReadStream(path) as AsyncIterable<Uint8Array>;
  } catch (error) {
    throw asUnreadable(error, shown);
  }
}
