// A server's files hold its signing key, password hashes and restricted bundles, so only their owner may use them.
import { chmodSync, statSync } from "node:fs";
import { codeOf, messageOf } from "../bundle/errors.js";

export const PRIVATE_FILE = 0o600;
export const PRIVATE_FOLDER = 0o700;

const OWNER_BITS = 0o700;
const OTHERS_BITS = 0o077;

export type WarningListener = (message: string) => void;

/**
 * Takes all rights from other users, and gives the paths on which they had some. It opens no file, which would cost
 * SQLite its locks. Missing paths are passed over, and failures make one warning.
 */
export function makePrivate(paths: readonly string[], onWarning?: WarningListener): string[] {
  // Windows has access lists in place of modes, and a file inherits its folder's.
  if (process.platform === "win32") return [];
  const failures: string[] = [];
  const changed = paths.filter((path) => {
    try {
      return shutOutOthers(path);
    } catch (error) {
      if (codeOf(error) !== "ENOENT") failures.push(`${path} (${codeOf(error) ?? messageOf(error)})`);
      return false;
    }
  });
  const [first, ...others] = failures;
  if (first !== undefined) {
    const more = others.length > 0 ? ` and ${others.length} more` : "";
    onWarning?.(`Other users may be able to read ${first}${more}. As the owner, run chmod -R go= on the folder`);
  }
  return changed;
}

function shutOutOthers(path: string): boolean {
  const { mode } = statSync(path);
  if ((mode & OTHERS_BITS) === 0) return false;
  chmodSync(path, mode & OWNER_BITS);
  if ((statSync(path).mode & OTHERS_BITS) !== 0) throw new Error("its file system ignores modes");
  return true;
}
