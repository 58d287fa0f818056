// The mark that a finished install leaves. An install with nothing to do reads no more than this, so it imports little.
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";

export const LAYOUT_FOLDER = ".rookery";
const MARK = ".installed";

/** Whether the last install finished with this fingerprint, and its links and commands are as it left them. */
export function isInstalled(folder: string, fingerprint: string): boolean {
  try {
    return readFileSync(markIn(folder), "utf8") === describe(folder, fingerprint);
  } catch {
    // Whatever is wrong, an install will mend it or name it.
    return false;
  }
}

export function markInstalled(folder: string, fingerprint: string): void {
  try {
    mkdirSync(dirname(markIn(folder)), { recursive: true });
    writeFileSync(markIn(folder), describe(folder, fingerprint));
  } catch (error) {
    throw asFileFailure(error, `finish the install in ${folder}`);
  }
}

export function unmarkInstalled(folder: string): void {
  rmSync(markIn(folder), { force: true });
}

function markIn(folder: string): string {
  return join(folder, "node_modules", LAYOUT_FOLDER, MARK);
}

function describe(folder: string, fingerprint: string): string {
  const modules = join(folder, "node_modules");
  const below = (name: string): string[] => readdirSync(join(modules, name)).map((entry) => `${name}/${entry}`);
  const entries = readdirSync(modules).flatMap((name) => {
    if (name === ".bin" || name.startsWith("@")) return below(name);
    return name.startsWith(".") ? [] : name;
  });
  const states = entries.sort().map((name) => {
    const path = join(modules, name);
    const content = name.startsWith(".bin/") ? path : join(path, "package.json");
    return [name, lstatSync(path).isSymbolicLink(), existsSync(content)];
  });
  return JSON.stringify([fingerprint, states]);
}
