// Which names a bundle's files may have. The rules are the same on every system, so that a bundle that one machine
// accepts is safe to unpack on any other.
import { quote, RookeryError } from "../errors.js";
import { pathFaultOf } from "../limits.js";

const DRIVE = /^[a-z]:/i;
const DEVICE_ROOT = /^\/{2,}\?\//;
/** Windows drops the spaces at the end of a name, so `.. ` is the parent folder too. */
const PARENT = /^\.\. *$/;

/**
 * The path of a tar entry without its top folder, which is usually `package/`. Empty for the top folder itself and for
 * entries beside it. Throws for a path that is unsafe to unpack, and for a file that npm would put elsewhere.
 */
export function pathInBundle(written: string, origin: string, { isFile = true } = {}): string {
  const invalid = (fault: string): RookeryError =>
    new RookeryError("INVALID_BUNDLE", `${origin} has the entry ${quote(written)}, which ${fault}`);

  const names = written.split(/[/\\]/);
  const belowTop = names.slice(1).join("/");
  const inside = names.slice(1).filter((name) => name !== "" && name !== ".");
  // npm takes `//?/a/` for the root of a drive, and drops it.
  const isAbsolute =
    names[0] === "" || DRIVE.test(written) || DRIVE.test(inside[0] ?? "") || DEVICE_ROOT.test(belowTop);
  if (isAbsolute || names.some((name) => PARENT.test(name))) throw invalid("would leave its folder");
  // As it is written, since npm counts each `./` towards its own limit on depth.
  const fault = pathFaultOf(isFile ? belowTop : inside.join("/"));
  if (fault) throw invalid(fault);
  if (isFile && written.includes("\\")) throw invalid("holds a backslash: npm takes that for a slash only on Windows");
  if (isFile && inside.length > 0 && inside.at(-1) !== names.at(-1)) throw invalid("is a file with a folder's name");
  return inside.join("/");
}

/** The folders that hold these files, each after its parent. */
export function foldersOf(paths: Iterable<string>): Set<string> {
  const folders = new Set<string>();
  for (const path of paths) {
    const missing: string[] = [];
    for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) {
      if (folders.has(path.slice(0, end))) break;
      missing.push(path.slice(0, end));
    }
    for (const folder of missing.reverse()) folders.add(folder);
  }
  return folders;
}
