// Makes bundles' commands callable by name. A link would not do: many tarballs lack the executable bit, and the
// store's files cannot be given one.
import { closeSync, existsSync, mkdirSync, openSync, readdirSync, readSync, statSync, writeFileSync } from "node:fs";
import { join, sep } from "node:path";
import { isJsonObject } from "../../bundle/json.js";
import { manifestIn, projectManifestIn } from "./package-folder.js";

export type CommandLine = readonly [program: string, ...args: string[]];

const LONGEST_SHEBANG = 512;
const NODE_SHEBANG = /^\uFEFF?#!\s*(?:\S*\/env\s+(?:-S\s+)?)?(?:\S*\/)?node(?:js)?(?:\s+(.*))?$/;

/** The commands of the packages in these folders, by name. Of two with one name, the later counts. */
export function commandsIn(folders: readonly string[]): Map<string, CommandLine> {
  return new Map(Array.from(commandFilesIn(folders), ([name, file]) => [name, commandFor(file)]));
}

/** The same, as the file of each command. One whose file is missing is left out, unless a project may yet build it. */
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

/** Fills a folder for the PATH. */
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
 * A script for Node runs on this very Node, which is the one that it was resolved for. That also spares the system a
 * #! line, which Windows does not read and Linux misreads if it ends in CRLF.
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

/** With any carriage return that it ends in. */
export function firstLineOf(file: string): string {
  const start = Buffer.alloc(LONGEST_SHEBANG);
  const descriptor = openSync(file, "r");
  try {
    return start.toString("utf8", 0, readSync(descriptor, start)).replace(/\n.*/s, "");
  } finally {
    closeSync(descriptor);
  }
}
