import { extname, posix } from "node:path";
import { type BuildPath, pathIn, PROJECT, textOf } from "../files/build-path.js";
import { Wildcard } from "../files/wildcard.js";

export function inProject(inner: string): BuildPath {
  return { root: PROJECT, inner };
}

/** A spec's `cwd` as a path from the project's folder, which is the empty path. */
export function innerOf(cwd: string): string {
  return cwd === "." ? "" : cwd;
}

export function isWithin(folder: string, path: string): boolean {
  return folder === "" || path === folder || path.startsWith(`${folder}/`);
}

export function folderOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf("/")));
}

/** The same for the files of one type in one folder. */
export function kindOf(path: string): string {
  return `${folderOf(path)}/*${extname(path)}`;
}

/** A command's wildcards, moved from its folder to the project's. An exclusion wins wherever it stands. */
export class Selection {
  readonly including: readonly Wildcard[];
  /** For a listing. */
  readonly texts: readonly string[];
  readonly #excluding: readonly Wildcard[];

  constructor(cwd: string, wildcards: readonly string[]) {
    // A folder may have a name such as `[id]`.
    const folder = cwd.replace(/[*?[{]/g, "[$&]");
    const pathOf = (text: string): BuildPath => pathIn(PROJECT, posix.join(folder, text), text);
    const including = wildcards.filter((text) => !text.startsWith("!")).map(pathOf);
    const excluding = wildcards.filter((text) => text.startsWith("!")).map((text) => pathOf(text.slice(1)));
    this.texts = [...including.map(({ inner }) => `./${inner}`), ...excluding.map((path) => `!${textOf(path)}`)];
    this.including = including.map((path) => new Wildcard(path));
    this.#excluding = excluding.map((path) => new Wildcard(path));
  }

  has(file: string): boolean {
    const path = inProject(file);
    return this.including.some((wildcard) => wildcard.matches(path)) && !this.excludes(file);
  }

  /** Whether it matches the path, or might match a file below it. */
  mayReach(fileOrFolder: string): boolean {
    const path = inProject(fileOrFolder);
    const reaches = (wildcard: Wildcard): boolean =>
      isWithin(wildcard.base.inner, fileOrFolder) && wildcard.reachesInto(path);
    return this.has(fileOrFolder) || this.including.some(reaches);
  }

  excludes(fileOrFolder: string): boolean {
    return this.#excluding.some((wildcard) => wildcard.covers(inProject(fileOrFolder)));
  }

  /** Whether one file might be in both. */
  mayOverlap(other: Selection): boolean {
    const meet = ({ base: a }: Wildcard, { base: b }: Wildcard): boolean =>
      isWithin(a.inner, b.inner) || isWithin(b.inner, a.inner);
    return this.including.some((own) => other.including.some((theirs) => meet(own, theirs)));
  }
}
