// The mark that a finished install leaves. An install with nothing to do reads no more than this, so it imports little.
import {
  type Dirent,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";

export const LAYOUT_FOLDER = ".rookery";
const MARK = ".installed";

/** Whether the last install finished with this fingerprint, and its packages and commands are as it left them. */
export function isInstalled(folder: string, fingerprint: string): boolean {
  try {
    const mark = readFileSync(markIn(folder), "utf8");
    const [marked, members] = JSON.parse(mark.slice(0, mark.indexOf("\n"))) as [string, string[]];
    return marked === fingerprint && mark === describe(folder, fingerprint, members);
  } catch {
    // Whatever is wrong, an install will mend it or name it.
    return false;
  }
}

/** The members' folders are absolute, or start at the root's. */
export function markInstalled(folder: string, fingerprint: string, memberFolders: readonly string[]): void {
  try {
    const members = memberFolders.map((member) => relative(folder, resolve(folder, member))).filter(Boolean);
    mkdirSync(dirname(markIn(folder)), { recursive: true });
    writeFileSync(markIn(folder), describe(folder, fingerprint, members));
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

/** A line for each unit, package and command. */
function describe(folder: string, fingerprint: string, members: readonly string[]): string {
  const units = readdirSync(dirname(markIn(folder))).filter((name) => name !== MARK);
  const lines = [JSON.stringify([fingerprint, members]), ...units.sort()];

  const describeEntries = (parent: string, holds: "packages" | "commands"): void => {
    for (const entry of readdirSync(parent, { withFileTypes: true }).sort(byName)) {
      const { name } = entry;
      const path = parent + sep + name;
      if (holds === "packages" && name.startsWith(".") && name !== ".bin") continue;
      const content = holds === "commands" ? path : `${path}${sep}package.json`;
      if (entry.isSymbolicLink()) lines.push(`${name} ${readlinkSync(path)} ${String(existsSync(content))}`);
      else if (!entry.isDirectory()) lines.push(`${name} ${stateOf(path)}`);
      else if (name === ".bin" || name.startsWith("@")) describeFolder(name, path);
      else describePackage(`${name} ${stateOf(content)}`, path);
    }
  };
  const describeFolder = (name: string, path: string): void => {
    lines.push(name);
    describeEntries(path, name === ".bin" ? "commands" : "packages");
    lines.push("");
  };
  const describePackage = (line: string, path: string): void => {
    lines.push(line);
    const modules = `${path}${sep}node_modules`;
    if (lstatSync(modules, { throwIfNoEntry: false })?.isDirectory()) describeFolder("node_modules", modules);
  };

  for (const project of [".", ...members]) describePackage(project, resolve(folder, project));
  return lines.join("\n");
}

/** Tells a file from one that took its place. */
function stateOf(file: string): string {
  const status = lstatSync(file, { throwIfNoEntry: false });
  return status ? `${status.ino} ${status.size} ${status.mode} ${status.mtimeMs}` : "missing";
}

function byName(a: Dirent, b: Dirent): number {
  return a.name < b.name ? -1 : 1;
}
