// Which names a bundle's files may have. The rules are the same on every system, so that a bundle that one machine
// accepts is safe to unpack on any other.
import { quote, RookeryError } from "../errors.js";
import { MAX_PATH_LENGTH } from "../limits.js";

const MAX_NAME_BYTES = 255;
const DRIVE = /^[a-z]:/i;
/** Windows drops the spaces at the end of a name, so `.. ` is the parent folder too. */
const PARENT = /^\.\. *$/;

/**
 * The path of a tar entry without its top folder, which is usually `package/`. Empty for the top folder itself and for
 * entries beside it. Throws for a path that is unsafe to unpack.
 */
export function pathInBundle(written: string, origin: string): string {
  const invalid = (fault: string): RookeryError =>
    new RookeryError("INVALID_BUNDLE", `${origin} has the entry ${quote(written)}, which ${fault}`);

  if (written.length > MAX_PATH_LENGTH) throw invalid(`is longer than ${MAX_PATH_LENGTH} characters`);
  const names = written.split(/[/\\]/);
  const inside = names.slice(1).filter((name) => name !== "" && name !== ".");
  const isAbsolute = names[0] === "" || DRIVE.test(written) || DRIVE.test(inside[0] ?? "");
  if (isAbsolute || names.some((name) => PARENT.test(name))) throw invalid("would leave its folder");
  if (inside.some((name) => name.includes("\0") || Buffer.byteLength(name) > MAX_NAME_BYTES)) {
    throw invalid("no file system can hold");
  }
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

/** Throws if a path is both a file and a folder. */
export function checkNoClash(paths: Iterable<string>, origin: string): void {
  // With NUL as the separator, the paths in a folder sort right after the folder's own path.
  const sorted = Array.from(paths, (path) => `${path.replaceAll("/", "\0")}\0`).sort();
  const clash = sorted.find((path, index) => sorted[index + 1]?.startsWith(path));
  if (clash === undefined) return;
  const name = quote(clash.slice(0, -1).replaceAll("\0", "/"));
  throw new RookeryError("INVALID_BUNDLE", `${origin} has ${name} both as a file and as a folder`);
}
