import { quote } from "../../../../bundle/errors.js";
import { type BuildPath, cannotWrite, childOf, foldersAbove, textOf } from "../build-path.js";
import { FolderEntries } from "./folder-entries.js";
import type { FoundFile } from "./root.js";

/** The half of a root that finds and lists, for one whose names are all kept in memory. */
export abstract class TreeRoot<File extends FoundFile> {
  readonly #files = new Map<string, File>();
  readonly #folders = new Map<string, Set<string>>([["", new Set()]]);
  readonly #listed = new Map<string, FolderEntries>();
  /** The folders that stay when they are empty. Others are there only for what they hold. */
  readonly #lasting = new Set([""]);

  find({ inner }: BuildPath): File | "folder" | undefined {
    return this.#folders.has(inner) ? "folder" : this.#files.get(inner);
  }

  entries(folder: BuildPath): FolderEntries {
    let entries = this.#listed.get(folder.inner);
    if (!entries) {
      const names = [...(this.#folders.get(folder.inner) ?? [])];
      const isFolder = (name: string): boolean => this.#folders.has(childOf(folder, name).inner);
      entries = new FolderEntries(names.map((name) => ({ name, isFolder: isFolder(name) })));
      if (names.length > 0) this.#listed.set(folder.inner, entries);
    }
    return entries;
  }

  noteListing(): void {
    // Watch mode looks only at the disk.
  }

  isLink(): boolean {
    return false;
  }

  /** The file at this path, or all the files below it. */
  filesAt(path: BuildPath): [BuildPath, File][] {
    const found = this.find(path);
    if (found !== "folder") return found ? [[path, found]] : [];
    return this.entries(path).all.flatMap(({ name }) => this.filesAt(childOf(path, name)));
  }

  protected fileAbove(path: BuildPath): BuildPath | undefined {
    return foldersAbove(path).find(({ inner }) => this.#files.has(inner));
  }

  /** Throws unless a file can be at this path. */
  protected checkRoomFor(path: BuildPath): void {
    if (this.#folders.has(path.inner)) throw cannotWrite(path, "it is a folder");
    const obstacle = this.fileAbove(path);
    if (obstacle) throw cannotWrite(path, `the file ${quote(textOf(obstacle))} is in the way`);
  }

  protected add({ inner }: BuildPath, added: File | "folder"): void {
    const names = inner === "" ? [] : inner.split("/");
    names.forEach((name, depth) => {
      const folder = names.slice(0, depth).join("/");
      const entry = { name, isFolder: added === "folder" || depth < names.length - 1 };
      if (!this.#folders.get(folder)?.has(name)) this.#listed.get(folder)?.add(entry);
      this.#folders.set(folder, (this.#folders.get(folder) ?? new Set<string>()).add(name));
    });
    if (added === "folder") {
      this.#lasting.add(inner);
      if (!this.#folders.has(inner)) this.#folders.set(inner, new Set());
    } else {
      this.#files.set(inner, added);
    }
  }

  protected delete(path: BuildPath): void {
    this.#files.delete(path.inner);
    let gone = path.inner;
    for (const { inner } of foldersAbove(path).reverse()) {
      const names = this.#folders.get(inner);
      names?.delete(gone.slice(gone.lastIndexOf("/") + 1));
      this.#listed.delete(inner);
      if (names?.size !== 0 || this.#lasting.has(inner)) return;
      this.#folders.delete(inner);
      gone = inner;
    }
  }
}
