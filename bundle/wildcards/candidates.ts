// Most workspaces name their members as `packages/*`. To see that those are still the same needs no library.
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { posix } from "node:path";

/** A name such as `apps`, or one that ends in choices, such as `package.{json,yaml}`. */
const PLAIN_NAME = /^([\w@][\w@.-]*)(?:\{(\w+(?:,\w+)+)\})?$/;

/**
 * All that the patterns could match, sorted. It may hold more than a real match, such as what a `!` excludes,
 * but never less. Undefined if a pattern is not made of plain names and `*`, or a folder cannot be read.
 */
export function candidatesOf(cwd: string, patterns: readonly string[]): string[] | undefined {
  const wanted = patterns.filter((pattern) => !/^![^(!]/.test(pattern)).map((pattern) => pattern.split("/"));
  if (!wanted.flat().every((part) => part === "*" || PLAIN_NAME.test(part))) return undefined;

  const below = (folder: string, part: string): string[] => {
    const names = part === "*" ? visibleNamesIn(`${cwd}/${folder}`) : choicesOf(part);
    return names.map((name) => posix.join(folder, name)).filter((path) => existsSync(`${cwd}/${path}`));
  };
  try {
    const found = wanted.flatMap((parts) =>
      parts.reduce((folders, part) => folders.flatMap((folder) => below(folder, part)), [""]),
    );
    return [...new Set(found)].filter((path) => statSync(`${cwd}/${path}`).isFile()).sort();
  } catch {
    return undefined;
  }
}

/** The candidates, where they are sure to be the real matches: with no exclusion, link or installed package. */
export function plainMatchesOf(cwd: string, patterns: readonly string[]): string[] | undefined {
  const found = patterns.some((pattern) => pattern.startsWith("!")) ? undefined : candidatesOf(cwd, patterns);
  const isPlain = (path: string): boolean =>
    !path.includes("node_modules") && realpathSync.native(`${cwd}/${path}`) === `${cwd}/${path}`;
  try {
    return found?.every(isPlain) ? found : undefined;
  } catch {
    return undefined;
  }
}

function visibleNamesIn(folder: string): string[] {
  return readdirSync(folder).filter((name) => !name.startsWith("."));
}

function choicesOf(part: string): string[] {
  const [, stem = "", endings = ""] = PLAIN_NAME.exec(part) ?? [];
  return endings.split(",").map((ending) => stem + ending);
}
