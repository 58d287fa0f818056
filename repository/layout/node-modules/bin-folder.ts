// Fills `node_modules/.bin` with links to commands, or with shims where a link would not run.
import { existsSync, readdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { localPathOf } from "../../../bundle/archive/windows-names.js";
import { contentOrStampOf } from "../../../bundle/whole-file.js";
import { quoteForShell } from "../../processes/shell.js";
import { batchFileFor, commandFilesIn } from "../commands.js";
import { interpreterOf, JAVASCRIPT_FILE, startsItself } from "../interpreter.js";
import { FolderEditor, isFolder, isScript } from "./folder-editor.js";

/** A package whose commands go in a `.bin`. */
interface CommandProvider {
  readonly folder: string;
  /** Set for a member or a linked folder, whose own scripts may build a command after the install. */
  readonly lentFrom?: string | undefined;
}

/** The file of each command, by name. The first provider of a name wins. `known` caches by package folder. */
export function commandsOf(
  providers: Iterable<CommandProvider>,
  known = new Map<string, ReadonlyMap<string, string>>(),
): Map<string, string> {
  const commands = new Map<string, string>();
  for (const { folder, lentFrom } of providers) {
    const files = known.get(folder) ?? commandFilesIn([folder], { isProject: lentFrom !== undefined });
    known.set(folder, files);
    for (const [name, file] of files) if (!commands.has(name)) commands.set(name, file);
  }
  return commands;
}

/** Makes `folder` hold these commands and no others. `files` has the file of each command, by name. */
export async function fillBinFolder(
  editor: FolderEditor,
  folder: string,
  files: ReadonlyMap<string, string>,
  platform: NodeJS.Platform = process.platform,
): Promise<void> {
  if (files.size === 0) {
    editor.remove(folder);
  } else if (platform === "win32") {
    editor.confirmLock();
    const before = textOf(folder);
    await writeWindowsShims(folder, files);
    if (textOf(folder) !== before) editor.changed = true;
  } else {
    editor.ensureFolder(folder);
    for (const name of readdirSync(folder)) if (!files.has(name)) editor.remove(join(folder, name));
    for (const [name, file] of files) linkCommand(editor, file, join(folder, name));
  }
}

/** A file that the system cannot start gets a shim instead of a link, since the file itself must not be changed. */
function linkCommand(editor: FolderEditor, file: string, path: string): void {
  const target = `"$(dirname "$0")"/${quoteForShell(relative(dirname(path), file))}`;
  const missingFileShim = shimForMissingFile(target, file);
  if (isScript(path, missingFileShim)) return;
  if (!existsSync(file)) {
    editor.ensureScript(path, missingFileShim);
    return;
  }
  const interpreter = startsItself(file) ? undefined : interpreterOf(file)?.map(quoteForShell).join(" ");
  if (interpreter) editor.ensureScript(path, `#!/bin/sh\nexec ${interpreter} ${target} "$@"\n`);
  else editor.ensureLink(path, file);
}

/** For a file yet to be built. The shim picks the interpreter when it runs, as compilers set no executable bit. */
function shimForMissingFile(target: string, file: string): string {
  return [
    "#!/bin/sh",
    `file=${target}`,
    `line=$(head -n 1 "$file" | LC_ALL=C tr -d '\\r\\000')`,
    `case $line in '#!'*) exec \${line#??} "$file" "$@" ;; esac`,
    ...(JAVASCRIPT_FILE.test(file)
      ? ['exec node "$file" "$@"']
      : [
          'node --check "$file" 2>/dev/null && exec node "$file" "$@"',
          '[ -x "$file" ] && exec "$file" "$@"',
          'exec /bin/sh "$file" "$@"',
        ]),
    "",
  ].join("\n");
}

async function writeWindowsShims(folder: string, files: ReadonlyMap<string, string>): Promise<void> {
  const { default: writeShims } = await import("cmd-shim");
  // Every shim is rewritten. A separate editor keeps that from counting as a change.
  const editor = new FolderEditor();
  editor.remove(folder);
  editor.ensureFolder(folder);
  for (const [name, file] of files) {
    const path = join(folder, localPathOf(name, "win32"));
    if (existsSync(file)) {
      await writeShims(file, path);
      continue;
    }
    const target = `"$(dirname "$0")"/${quoteForShell(relative(folder, file).replaceAll("\\", "/"))}`;
    editor.ensureScript(path, shimForMissingFile(target, file));
    editor.ensureScript(`${path}.cmd`, batchFileFor(["node", file], folder));
  }
}

function textOf(folder: string): string {
  const files = isFolder(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
  return JSON.stringify(
    files.map((file) => [file.name, file.isFile() && contentOrStampOf(join(folder, file.name)).toString()]),
  );
}
