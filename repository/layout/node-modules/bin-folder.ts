import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, relative, win32 } from "node:path";
import { commandFilesIn, firstLineOf, quoteForShell } from "../commands.js";
import { FolderEditor, isFolder, isScript } from "./folder-editor.js";

/** A package whose commands go in a `.bin`. */
export interface Provider {
  readonly folder: string;
  /** A member or a linked folder, whose own scripts may build a command after the install. */
  readonly isLent: boolean;
}

/** The file of each command, by name. The first to claim a name has it. `known` saves reading a package twice. */
export function commandsOf(
  providers: Iterable<Provider>,
  known = new Map<string, ReadonlyMap<string, string>>(),
): Map<string, string> {
  const commands = new Map<string, string>();
  for (const { folder, isLent } of providers) {
    const files = known.get(folder) ?? commandFilesIn([folder], { isProject: isLent });
    known.set(folder, files);
    for (const [name, file] of files) if (!commands.has(name)) commands.set(name, file);
  }
  return commands;
}

/** Makes `folder` hold these commands and no others. Each is given by its name and its file. */
export async function fillBinFolder(
  editor: FolderEditor,
  folder: string,
  files: ReadonlyMap<string, string>,
  platform: NodeJS.Platform = process.platform,
): Promise<void> {
  if (files.size === 0) {
    editor.remove(folder);
  } else if (platform === "win32") {
    const before = textOf(folder);
    await writeWindowsShims(folder, files);
    if (textOf(folder) !== before) editor.changed = true;
  } else {
    editor.ensureFolder(folder);
    for (const name of readdirSync(folder)) if (!files.has(name)) editor.remove(join(folder, name));
    for (const [name, file] of files) linkCommand(editor, file, join(folder, name));
  }
}

/** A file that the system cannot start gets a script instead of a link, since it is not ours to change. */
function linkCommand(editor: FolderEditor, file: string, path: string): void {
  const target = `"$(dirname "$0")"/${quoteForShell(relative(dirname(path), file))}`;
  const late = lateScript(target, file);
  if (isScript(path, late)) return;
  if (!existsSync(file)) {
    editor.ensureScript(path, late);
    return;
  }
  const interpreter = interpreterFor(file)?.map(quoteForShell).join(" ");
  if (interpreter) editor.ensureScript(path, `#!/bin/sh\nexec ${interpreter} ${target} "$@"\n`);
  else editor.ensureLink(path, file);
}

/** Undefined for a file that runs as it is. */
function interpreterFor(file: string): string[] | undefined {
  const line = firstLineOf(file);
  const isExecutable = (statSync(file).mode & 0o100) !== 0;
  if (line.includes("\0") || (isExecutable && line.startsWith("#!") && !line.endsWith("\r"))) return undefined;
  return /^\uFEFF?#!\s*(\S.*)/.exec(line.trimEnd())?.[1]?.split(/\s+/) ?? ["node"];
}

/** For a file that is yet to be built, the same choice when it is called: compilers set no executable bit. */
function lateScript(target: string, file: string): string {
  return [
    "#!/bin/sh",
    `file=${target}`,
    `line=$(head -n 1 "$file" | LC_ALL=C tr -d '\\r\\000')`,
    `case $line in '#!'*) exec \${line#??} "$file" "$@" ;; esac`,
    ...(/\.[cm]?[jt]s$/.test(file) ? [] : ['[ -x "$file" ] && exec "$file" "$@"']),
    'exec node "$file" "$@"\n',
  ].join("\n");
}

async function writeWindowsShims(folder: string, files: ReadonlyMap<string, string>): Promise<void> {
  const { default: writeShims } = await import("cmd-shim");
  // All are written anew, which is no change in itself.
  const editor = new FolderEditor();
  editor.remove(folder);
  editor.ensureFolder(folder);
  for (const [name, file] of files) {
    const path = join(folder, name);
    if (existsSync(file)) {
      await writeShims(file, path);
      continue;
    }
    const way = relative(folder, file);
    editor.ensureScript(path, lateScript(`"$(dirname "$0")"/${quoteForShell(way.replaceAll("\\", "/"))}`, file));
    editor.ensureScript(`${path}.cmd`, `@node "%~dp0\\${win32.normalize(way).replaceAll("%", "%%")}" %*\r\n`);
  }
}

function textOf(folder: string): string {
  const files = isFolder(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
  return JSON.stringify(
    files.map((file) => [file.name, file.isFile() && readFileSync(join(folder, file.name), "utf8")]),
  );
}
