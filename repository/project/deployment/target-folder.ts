// The folder that a deployment is written into.
import { mkdirSync, readdirSync, readlinkSync, realpathSync, statSync, symlinkSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { asFileFailure, RookeryError } from "../../../bundle/errors.js";
import { entriesOf } from "../../../concurrency/owned-files.js";
import { removeFile, removeTree } from "../../../concurrency/portable-files.js";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { isInside } from "../workspace/path-spec.js";

export function checkEmpty(folder: string): void {
  try {
    const status = statSync(folder, { throwIfNoEntry: false });
    if (!status || (status.isDirectory() && readdirSync(folder).length === 0)) return;
  } catch (error) {
    throw asFileFailure(error, `deploy into ${folder}`);
  }
  throw new RookeryError("CONFLICT", `${folder} is not an empty folder`, { hint: "Remove it, or name another." });
}

/** Makes the folder, and takes back all that is there if `fill` fails. A folder that existed stays: it may be a mount. */
export async function fillOrUndo<Result>(folder: string, fill: () => Promise<Result>): Promise<Result> {
  checkEmpty(folder);
  const made = makeFolder(folder);
  try {
    return await fill();
  } catch (error) {
    for (const name of entriesOf(folder)) removeTree(join(folder, name));
    // Another deployment may have come to share a parent that this one made.
    for (let each = folder; made && each.startsWith(made) && entriesOf(each).length === 0; each = dirname(each)) {
      removeTree(each);
    }
    throw asFileFailure(error, `deploy into ${folder}`);
  }
}

/** Returns the topmost folder that was missing. */
function makeFolder(folder: string): string | undefined {
  try {
    return mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw asFileFailure(error, `deploy into ${folder}`);
  }
}

/** Makes each link relative, and removes those that lead out, such as node-gyp's to Python. Returns their warnings. */
export function confineLinks(given: string): string[] {
  const folder = realpathSync(given);
  const warnings: string[] = [];
  const visit = (parent: string): void => {
    for (const entry of readdirSync(parent, { withFileTypes: true })) {
      const path = join(parent, entry.name);
      if (entry.isDirectory()) visit(path);
      if (!entry.isSymbolicLink()) continue;
      const written = readlinkSync(path);
      const target = resolve(parent, written);
      const fromTop = pathFrom(folder, target);
      if (!isInside(fromTop) || isAbsolute(fromTop)) {
        removeFile(path);
        warnings.push(`removed ${pathFrom(folder, path)}, which a script had linked to ${target}, outside the folder`);
      } else if (isAbsolute(written) && process.platform !== "win32") {
        removeFile(path);
        symlinkSync(relative(parent, target) || ".", path);
      }
    }
  };
  visit(folder);
  return warnings;
}
