// Makes bundles' commands callable by name, through shims. A link would not do: many tarballs lack the executable
// bit, and the store's files cannot be given one.
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, isAbsolute, join, posix, relative, sep, win32 } from "node:path";
import { localPathOf } from "../../bundle/archive/windows-names.js";
import { isJsonObject } from "../../bundle/json.js";
import { ownedName } from "../../concurrency/owned-files.js";
import { renamePath } from "../../concurrency/portable-files.js";
import { BATCH_FILE, quoteForShell } from "../processes/shell.js";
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
      if (existsSync(file) ? statSync(file).isFile() : isProject) files.set(name, file);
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
export function writeShims(
  folder: string,
  commands: ReadonlyMap<string, CommandLine>,
  platform: NodeJS.Platform = process.platform,
): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, words] of commands) {
    const path = join(folder, localPathOf(name, platform));
    // Windows needs it too, for Git's shell.
    writeFileSync(path, `#!/bin/sh\nexec ${words.map(quoteForShell).join(" ")} "$@"\n`, { mode: 0o755 });
    if (platform === "win32") writeFileSync(`${path}.cmd`, batchFileFor(words, folder));
  }
}

/** cmd.exe reads it in an old code page, which garbles a user's name. So its paths start from its own folder. */
export function batchFileFor(words: CommandLine, folder: string): string {
  const quoted = words.map((word) => {
    const path = isAbsolute(word) ? relative(folder, word) : undefined;
    const isRelative = path !== undefined && !isAbsolute(path);
    const text = (isRelative ? win32.normalize(path) : word).replaceAll("%", "%%").replaceAll('"', '""');
    return isRelative ? `"%~dp0${text}"` : `"${text}"`;
  });
  return `@${quoted.join(" ")} %*\r\n`;
}

/**
 * How to start a file. A Node script runs on this process's Node, for which its bundle was resolved. That also avoids
 * relying on the #! line, which Windows does not read and Linux misreads if it ends in CRLF.
 */
export function commandFor(file: string, platform: NodeJS.Platform = process.platform): CommandLine {
  const [program, ...args] = interpreterOf(file) ?? [];
  if (program === undefined) return [file];
  const node = NODE_INTERPRETER.exec([program, ...args].join(" "));
  if (node) return [process.execPath, ...(node[1]?.split(" ") ?? []), file];
  if (platform !== "win32") return startsItself(file) ? [file] : [program, ...args, file];
  if (BATCH_FILE.test(file)) return [file];
  // Windows has no `env` and no `/bin`, so the interpreter is looked for on the PATH.
  const [name = program, ...rest] =
    posix.basename(program) === "env" ? args.filter((arg) => arg !== "-S") : [program, ...args];
  return [posix.basename(name), ...rest, file];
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
      renamePath(copy, real);
    }
    chmodSync(real, mode | 0o111);
  }
}
