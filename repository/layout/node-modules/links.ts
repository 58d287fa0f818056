// Changes to node_modules. Anything may be found there, so nothing here follows a link.
import { lstatSync, mkdirSync, readdirSync, readlinkSync, rmSync, symlinkSync, unlinkSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";

export function remove(path: string): void {
  const status = lstatSync(path, { throwIfNoEntry: false });
  if (status?.isDirectory()) rmSync(path, { recursive: true, force: true });
  else if (status) unlinkSync(path);
}

/** Makes a real folder, in place of any file or link. */
export function ensureFolder(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  remove(path);
  mkdirSync(path, { recursive: true });
}

/** Leaves a link alone that is right already. */
export function ensureLink(path: string, target: string): void {
  const isLink = lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  if (isLink && resolve(dirname(path), readlinkSync(path)) === target && isMovable(path)) return;
  remove(path);
  // On Windows a symbolic link needs a privilege. A junction needs none, but cannot be relative.
  if (process.platform === "win32") symlinkSync(target, path, "junction");
  else symlinkSync(relative(dirname(path), target) || ".", path);
}

function isMovable(link: string): boolean {
  return process.platform === "win32" || !readlinkSync(link).startsWith("/");
}

/** Makes `folder` hold a link to each of these packages, by name, and no other package. Dot files stay. */
export function linkPackages(folder: string, targets: ReadonlyMap<string, string>): void {
  const scopes = new Set([...targets.keys()].filter((name) => name.includes("/")).map((name) => dirname(name)));
  ensureFolder(folder);
  for (const name of readdirSync(folder)) {
    if (!name.startsWith(".") && !targets.has(name) && !scopes.has(name)) remove(join(folder, name));
  }
  for (const scope of scopes) {
    ensureFolder(join(folder, scope));
    for (const name of readdirSync(join(folder, scope))) {
      if (!targets.has(`${scope}/${name}`)) remove(join(folder, scope, name));
    }
  }
  for (const [name, target] of targets) ensureLink(join(folder, name), target);
}
