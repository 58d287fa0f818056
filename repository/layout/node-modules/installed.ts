// The marker file that a finished install leaves. An install with nothing to do only checks the marker, and must start
// fast, so this module imports little.
import { type Dirent, existsSync, lstatSync, mkdirSync, readdirSync, readlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { asFileFailure } from "../../../bundle/errors.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { removeFile } from "../../../concurrency/portable-files.js";
import { areAllPresent, readUsedUnits } from "../shared/used-units.js";
import { SHARED_RECORD } from "./records.js";

export const LAYOUT_FOLDER = ".rookery";
const MARKER = ".installed";

/** Whether the last install finished with this fingerprint, and its packages and commands are as it left them. */
export function isInstalled(folder: string, fingerprint: string): boolean {
  try {
    const marker = readWholeFile(markerIn(folder)).toString();
    const [marked, members] = JSON.parse(marker.slice(0, marker.indexOf("\n"))) as [string, string[]];
    if (marked !== fingerprint || marker !== describe(folder, fingerprint, members)) return false;
    if (!marker.includes(SHARED_RECORD)) return true;
    const used = readUsedUnits(dirname(markerIn(folder)));
    return used !== undefined && areAllPresent(used);
  } catch {
    // Whatever is wrong, a full install will repair or report it.
    return false;
  }
}

/** `memberFolders` are absolute, or relative to the root's `folder`. */
export function markInstalled(folder: string, fingerprint: string, memberFolders: readonly string[]): void {
  try {
    const members = memberFolders.map((member) => relative(folder, resolve(folder, member))).filter(Boolean);
    mkdirSync(dirname(markerIn(folder)), { recursive: true });
    writeFileSync(markerIn(folder), describe(folder, fingerprint, members));
  } catch (error) {
    throw asFileFailure(error, `finish the install in ${folder}`);
  }
}

export function unmarkInstalled(folder: string): void {
  removeFile(markerIn(folder));
}

function markerIn(folder: string): string {
  return join(folder, "node_modules", LAYOUT_FOLDER, MARKER);
}

/** The marker's text: a line for each unit, package and command. */
function describe(folder: string, fingerprint: string, members: readonly string[]): string {
  const units = readdirSync(dirname(markerIn(folder))).filter((name) => name !== MARKER);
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

/** Changes when a file is edited or replaced. */
function stateOf(file: string): string {
  const status = lstatSync(file, { throwIfNoEntry: false });
  return status ? `${status.ino} ${status.size} ${status.mode} ${status.mtimeMs}` : "missing";
}

function byName(a: Dirent, b: Dirent): number {
  return a.name < b.name ? -1 : 1;
}
