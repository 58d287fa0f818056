// Makes changes to node_modules. That folder may hold links to anywhere, so nothing here follows a link.
import {
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmdirSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import type { HeldLock } from "../../../concurrency/file-lock.js";
import { removeTree } from "../../../concurrency/portable-files.js";

/** Touches only what differs from the wanted state, and records whether it changed anything. */
export class FolderEditor {
  changed = false;

  constructor(private readonly held?: HeldLock) {}

  /** Throws if another process has taken the project over. */
  confirmLock(): void {
    this.held?.confirm();
  }

  beginChange(): void {
    this.confirmLock();
    this.changed = true;
  }

  remove(path: string): void {
    if (!lstatSync(path, { throwIfNoEntry: false })) return;
    this.beginChange();
    removeTree(path);
  }

  removeIfEmpty(folder: string): void {
    if (!isFolder(folder) || readdirSync(folder).length > 0) return;
    this.beginChange();
    rmdirSync(folder);
  }

  /** Makes a real folder, in place of any file or link. */
  ensureFolder(path: string): void {
    if (isFolder(path)) return;
    this.remove(path);
    this.beginChange();
    mkdirSync(path, { recursive: true });
  }

  ensureLink(path: string, target: string, { isAbsolute = false } = {}): void {
    // On Windows a symbolic link needs a privilege. A junction needs none, but cannot be relative.
    const isJunction = process.platform === "win32";
    const linkText = isJunction || isAbsolute ? target : relative(dirname(path), target) || ".";
    const status = lstatSync(path, { throwIfNoEntry: false });
    const found = status?.isSymbolicLink() ? readlinkSync(path) : undefined;
    if (found !== undefined && (isJunction ? resolve(found) : found) === linkText) return;
    this.beginChange();
    if (status) removeTree(path);
    symlinkSync(linkText, path, "junction");
  }

  ensureScript(path: string, text: string): void {
    if (isScript(path, text)) return;
    this.remove(path);
    this.beginChange();
    writeFileSync(path, text, { mode: 0o755 });
  }

  /** Removes each package in a real folder that is not kept, and each scope that has none left. Dot files stay. */
  prunePackages(folder: string, isKept: (name: string) => boolean): void {
    for (const name of readdirSync(folder)) {
      const path = join(folder, name);
      if (name.startsWith("@") && isFolder(path)) {
        for (const inner of readdirSync(path)) if (!isKept(`${name}/${inner}`)) this.remove(join(path, inner));
        this.removeIfEmpty(path);
      } else if (!name.startsWith(".") && !isKept(name)) {
        this.remove(path);
      }
    }
  }

  /** The path for a package in `folder`, with a real folder for its scope. */
  makeRoomFor(folder: string, name: string): string {
    const path = join(folder, name);
    if (name.includes("/")) this.ensureFolder(dirname(path));
    return path;
  }

  /** A link is absolute if its target `staysBehind` when the project is moved. */
  linkPackages(folder: string, targets: ReadonlyMap<string, string>, staysBehind?: (target: string) => boolean): void {
    const scopes = new Set(Array.from(targets.keys(), dirname).filter((scope) => scope !== "."));
    for (const scope of scopes) this.ensureFolder(join(folder, scope));
    for (const [name, target] of targets) {
      this.ensureLink(join(folder, name), target, { isAbsolute: staysBehind?.(target) });
    }
  }
}

/** False for a link to a folder. */
export function isFolder(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
}

export function isLink(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
}

export function isScript(path: string, text: string): boolean {
  const status = lstatSync(path, { throwIfNoEntry: false });
  if (!status?.isFile() || (process.platform !== "win32" && (status.mode & 0o100) === 0)) return false;
  return status.size === Buffer.byteLength(text) && readFileSync(path, "utf8") === text;
}
