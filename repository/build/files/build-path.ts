import { quote, RookeryError } from "../../../bundle/errors.js";

/** The root of paths that name no root. */
export const PROJECT = "";

/** Two characters at least, so that no drive letter passes for a root. */
export const ROOT_NAME = /^[a-z][\w.-]+$/i;

/** Invariant: `inner` has single forward slashes between its names, and no `.` or `..`. It is empty for the root. */
export interface BuildPath {
  readonly root: string;
  readonly inner: string;
}

/** Takes either slash. Refuses a path that climbs above its root. */
export function pathIn(root: string, written: string, original = written): BuildPath {
  if (!/\\|(?:^|\/)\.{0,2}(?:\/|$)/.test(written)) return { root, inner: written };
  const names: string[] = [];
  for (const name of written.split(/[\\/]/)) {
    if (name === "" || name === ".") continue;
    if (name !== "..") names.push(name);
    else if (names.pop() === undefined) throw leavesRoot(`${quote(original)} leaves ${nameOfRoot(root)}`);
  }
  return { root, inner: names.join("/") };
}

/** The canonical form of a path, which parses back to the same path. */
export function textOf({ root, inner }: BuildPath): string {
  if (root !== PROJECT) return `${root}:/${inner}`;
  if (inner === "") return ".";
  // A colon in the first name would be read as a root.
  return /^[^/]*:/.test(inner) ? `./${inner}` : inner;
}

/** The reverse of `textOf`. */
export function pathOf(text: string): BuildPath {
  const [prefix = "", root = PROJECT] = /^(?:\.(?:\/|$)|([^/:]+):\/)/.exec(text) ?? [];
  return { root, inner: text.slice(prefix.length) };
}

export function childOf({ root, inner }: BuildPath, name: string): BuildPath {
  return { root, inner: inner === "" ? name : `${inner}/${name}` };
}

/** The folders that hold the path, from the root down. */
export function foldersAbove({ root, inner }: BuildPath): BuildPath[] {
  const names = inner === "" ? [] : inner.split("/");
  return names.map((_, count) => ({ root, inner: names.slice(0, count).join("/") }));
}

export function nameOfRoot(root: string): string {
  return root === PROJECT ? "the project" : `the root ${root}:`;
}

export const MOUNT_HINT = 'Mount its folder as a root, as in `export const config = { roots: { sdk: "../sdk" } }`.';

export function leavesRoot(message: string, hint = MOUNT_HINT): RookeryError {
  return new RookeryError("INVALID_PATH", message, { hint });
}

export function cannotWrite(path: BuildPath, reason: string): RookeryError {
  return new RookeryError("INVALID_PATH", `Cannot write ${quote(textOf(path))}: ${reason}`);
}
