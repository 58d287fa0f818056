// Makes bundles' commands callable by name, through shims. A link would not do: many tarballs lack the executable
// bit, and the store's files cannot be given one.
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, readSync, statSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import { isJsonObject } from "../../bundle/json.js";
import { manifestIn, projectManifestIn } from "./package-folder.js";

export type CommandLine = readonly [program: string, ...args: string[]];

const MAX_SHEBANG_BYTES = 512;
const NODE_SHEBANG = /^\uFEFF?#!\s*(?:\S*\/env\s+(?:-S\s+)?)?(?:\S*\/)?node(?:js)?(?:\s+(.*))?$/;

/** The commands of the packages in these folders, by name. Of two commands with one name, the later wins. */
export function commandsIn(folders: readonly string[]): Map<string, CommandLine> {
  return new Map(Array.from(commandFilesIn(folders), ([name, file]) => [name, commandFor(file)]));
}

/** The file of each command. A command whose file is missing is left out, unless a project may still build the file. */
export function commandFilesIn(folders: readonly string[], { isProject = false } = {}): Map<string, string> {
  const files = new Map<string, string>();
  for (const folder of folders) {
    for (const [name, path] of declaredCommandsIn(folder, isProject)) {
      const file = join(folder, path);
      if (statSync(file, { throwIfNoEntry: false })?.isFile() ?? isProject) files.set(name, file);
    }
  }
  return files;
}

/** Without `bin`, each file in `directories.bin` is a command. */
function declaredCommandsIn(folder: string, isProject: boolean): ReadonlyMap<string, string> {
  const manifest = isProject ? projectManifestIn(folder) : manifestIn(folder, "unnamed");
  if (!manifest) return new Map();
  const { bin, directories } = manifest.json;
  if (bin !== undefined || !isJsonObject(directories) || typeof directories.bin !== "string") return manifest.bin;
  const inside = join(sep, directories.bin, sep);
  if (inside === sep || !existsSync(join(folder, inside))) return manifest.bin;
  const names = readdirSync(join(folder, inside)).filter((name) => !name.startsWith("."));
  return new Map(names.map((name) => [name, join(inside, name)]));
}

/** Writes a script for each command into a folder that is meant for the PATH. */
export function writeShims(folder: string, commands: ReadonlyMap<string, CommandLine>): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, words] of commands) {
    if (process.platform === "win32") {
      const line = words.map((word) => `"${word.replaceAll("%", "%%").replaceAll('"', '""')}"`).join(" ");
      writeFileSync(join(folder, `${name}.cmd`), `@${line} %*\r\n`);
    } else {
      const line = words.map(quoteForShell).join(" ");
      writeFileSync(join(folder, name), `#!/bin/sh\nexec ${line} "$@"\n`, { mode: 0o755 });
    }
  }
}

/**
 * How to start a file. A Node script runs on this process's Node, for which its bundle was resolved. That also avoids
 * relying on the #! line, which Windows does not read and Linux misreads if it ends in CRLF.
 */
export function commandFor(file: string): CommandLine {
  const line = firstLineOf(file).trimEnd();
  const shebang = NODE_SHEBANG.exec(line);
  if (shebang) return [process.execPath, ...(shebang[1]?.split(/\s+/) ?? []), file];
  const isOtherProgram = line.startsWith("#!") || line.includes("\0");
  return isOtherProgram ? [file] : [process.execPath, file];
}

export function quoteForShell(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** Keeps a trailing carriage return. */
export function firstLineOf(file: string): string {
  const start = Buffer.alloc(MAX_SHEBANG_BYTES);
  const descriptor = openSync(file, "r");
  try {
    return start.toString("utf8", 0, readSync(descriptor, start)).replace(/\n.*/s, "");
  } finally {
    closeSync(descriptor);
  }
}
