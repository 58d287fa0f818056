// Paths in the form that Node's permission model takes as they are meant.
import { existsSync, realpathSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { foldersUpFrom } from "../../../configuration/file.js";
import { checkNoWildcard, EVERYWHERE } from "./options.js";

/** Too long for the name of a file, so a path that ends in it grants nothing. */
const NO_FILE = "~".repeat(256);

/** Node compares the text of paths, and a plugin may come by the host's spelling or by the real one. */
export function withRealPath(path: string): string[] {
  const existing = path === EVERYWHERE ? undefined : foldersUpFrom(path).find(existsSync);
  return existing === undefined ? [path] : [path, join(realpathSync(existing), relative(existing, path))];
}

export function pathFlags(flag: string, paths: readonly string[]): string[] {
  if (paths.includes(EVERYWHERE)) return [`${flag}=${EVERYWHERE}`];
  // Node 20 aborts on a path that is given twice, and a path inside a folder hides the folder itself.
  const all = new Set(paths.map(checkNoWildcard));
  const outermost = [...all].filter((path) => !foldersUpFrom(path).some((above) => above !== path && all.has(above)));
  outermost.sort();
  // Node takes a path that does not exist yet for a file, unless it ends in a wildcard.
  const granted = outermost.map((path) => (isFile(path) ? path : join(path, "*")));
  // Beside `data-old`, Node refuses the folder `data` itself, unless a later path passes through that name. And it warns
  // of a comma if the flag is given only once.
  const troubled = outermost.filter((path, index) => outermost[index + 1]?.startsWith(path) || path.includes(","));
  return [...granted, ...troubled.map((path) => path + NO_FILE)].map((path) => `${flag}=${path}`);
}

function isFile(path: string): boolean {
  return existsSync(path) && !statSync(path).isDirectory();
}
