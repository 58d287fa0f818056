import { readdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { firstLineOf, quoteForShell } from "../commands.js";
import { ensureFolder, ensureLink, remove } from "./links.js";

/** Makes `folder` hold these commands and no others. Each is given by its name and its file. */
export async function fillBinFolder(
  folder: string,
  files: ReadonlyMap<string, string>,
  platform: NodeJS.Platform = process.platform,
): Promise<void> {
  if (files.size === 0 || platform === "win32") remove(folder);
  if (files.size === 0) return;
  ensureFolder(folder);
  for (const name of readdirSync(folder)) if (!files.has(name)) remove(join(folder, name));
  const writeShims = platform === "win32" ? (await import("cmd-shim")).default : undefined;
  for (const [name, file] of files) {
    if (writeShims) await writeShims(file, join(folder, name));
    else linkCommand(file, join(folder, name));
  }
}

/** A file that the system cannot start gets a script instead of a link, since it is not ours to change. */
function linkCommand(file: string, path: string): void {
  const interpreter = interpreterFor(file);
  if (!interpreter) {
    ensureLink(path, file);
    return;
  }
  const target = `"$(dirname "$0")"/${quoteForShell(relative(dirname(path), file))}`;
  remove(path);
  writeFileSync(path, `#!/bin/sh\nexec ${interpreter.map(quoteForShell).join(" ")} ${target} "$@"\n`, { mode: 0o755 });
}

/** Undefined for a file that runs as it is. */
function interpreterFor(file: string): string[] | undefined {
  const line = firstLineOf(file);
  const isExecutable = (statSync(file).mode & 0o100) !== 0;
  if (line.includes("\0") || (isExecutable && line.startsWith("#!") && !line.endsWith("\r"))) return undefined;
  return /^\uFEFF?#!\s*(\S.*)/.exec(line.trimEnd())?.[1]?.split(/\s+/) ?? ["node"];
}
