// Makes bundles' commands callable by name, through shims. A link would not do: many tarballs lack the executable
// bit, and the store's files cannot be given one.
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, sep } from "node:path";
import { isJsonObject } from "../../bundle/json.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { interpreterOf, startsItself } from "./interpreter.js";
import { manifestIn, projectManifestIn } from "./package-folder.js";

export type CommandLine = readonly [program: string, ...args: string[]];

const NODE_INTERPRETER = /^(?:\S*\/env (?:-S )?)?(?:\S*\/)?node(?:js)?(?: (.*))?$/;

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
  const [program, ...args] = interpreterOf(file) ?? [];
  if (program === undefined) return [file];
  const node = NODE_INTERPRETER.exec([program, ...args].join(" "));
  if (node) return [process.execPath, ...(node[1]?.split(" ") ?? []), file];
  return startsItself(file) ? [file] : [program, ...args, file];
}

/** Gives the executable bit to command files in a folder that scripts write to. Nothing outside it is changed. */
export function makeExecutable(files: Iterable<string>, folder: string): void {
  if (process.platform === "win32") return;
  for (const file of files) {
    const { mode, nlink } = statSync(file);
    const real = realpathSync(file);
    if ((mode & 0o100) !== 0 || !real.startsWith(realpathSync(folder) + sep)) continue;
    // A script may have made a hard link to a file of the store.
    if (nlink > 1) {
      const copy = join(dirname(real), ownedName());
      copyFileSync(real, copy);
      renameSync(copy, real);
    }
    chmodSync(real, mode | 0o111);
  }
}

export function quoteForShell(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}
