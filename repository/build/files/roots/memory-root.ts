import { quote } from "../../../../bundle/errors.js";
import { type BuildPath, cannotWrite, childOf, foldersAbove, textOf } from "../build-path.js";
import { FolderEntries } from "./folder-entries.js";
import type { FoundFile, MountedRoot } from "./root.js";
import type { OutputDraft } from "./scratch.js";

const MEMORY = "memory://";

/** Cannot clash with a location on disk, which never has two slashes in a row. */
export function memoryLocation({ root, inner }: BuildPath): string {
  return `${MEMORY}${root}/${inner}`;
}

export function isInMemory(location: string): boolean {
  return location.startsWith(MEMORY);
}

export class MemoryRoot implements MountedRoot {
  readonly #files = new Map<string, FoundFile>();
  readonly #folders = new Map<string, Set<string>>([["", new Set()]]);
  readonly #listed = new Map<string, FolderEntries>();

  find({ inner }: BuildPath): FoundFile | "folder" | undefined {
    return this.#folders.has(inner) ? "folder" : this.#files.get(inner);
  }

  entries(folder: BuildPath): FolderEntries {
    let entries = this.#listed.get(folder.inner);
    if (!entries) {
      const names = [...(this.#folders.get(folder.inner) ?? [])];
      const isFolder = (name: string): boolean => this.#folders.has(childOf(folder, name).inner);
      entries = new FolderEntries(names.map((name) => ({ name, isFolder: isFolder(name) })));
      this.#listed.set(folder.inner, entries);
    }
    return entries;
  }

  noteListing(): void {
    // Only the build changes what is in memory.
  }

  isLink(): boolean {
    return false;
  }

  destination(path: BuildPath): string {
    return memoryLocation(path);
  }

  put(path: BuildPath, draft: OutputDraft, mode: number): void {
    if (this.#folders.has(path.inner)) throw cannotWrite(path, "it is a folder");
    const obstacle = foldersAbove(path).find(({ inner }) => this.#files.has(inner));
    if (obstacle) throw cannotWrite(path, `the file ${quote(textOf(obstacle))} is in the way`);
    const names = path.inner.split("/");
    names.forEach((name, depth) => {
      const folder = names.slice(0, depth).join("/");
      const entry = { name, isFolder: depth < names.length - 1 };
      if (!this.#folders.get(folder)?.has(name)) this.#listed.get(folder)?.add(entry);
      this.#folders.set(folder, (this.#folders.get(folder) ?? new Set<string>()).add(name));
    });
    const { hash } = draft;
    const bytes = draft.bytes();
    // Each reader gets a copy, which it is free to change.
    this.#files.set(path.inner, {
      location: memoryLocation(path),
      mode,
      size: bytes.length,
      sizeAndTime: undefined,
      changedAfter: () => false,
      hash: () => hash,
      read: () => ({ bytes: Buffer.from(bytes), hash }),
      chunks: () => [Buffer.from(bytes)],
    });
  }

  files(): ReadonlyMap<string, FoundFile> {
    return this.#files;
  }
}
