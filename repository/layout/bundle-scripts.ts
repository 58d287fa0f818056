// Runs the install scripts of a bundle, and of the packages that are bundled in it.
import { lstatSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { removeTree } from "../../concurrency/portable-files.js";
import type { StoredBundle } from "../../storage/content-store.js";
import { type PackageInTarball, packagesIn, seenFrom } from "./bundled-packages.js";
import { commandFilesIn, type CommandLine, commandsIn, makeExecutable, writeShims } from "./commands.js";
import { runScript } from "./install-scripts.js";

/** A bundle's content, with the packages in it whose scripts are to run. */
export interface ScriptedBundle extends StoredBundle {
  /** The `path` of each such package. */
  readonly building: readonly string[];
}

interface ScriptRunOptions {
  /** The folders of the bundle's dependencies, whose commands its scripts can call. */
  readonly dependencies: readonly string[];
  /** A new folder for those commands, which the caller removes. */
  readonly shims: string;
  readonly signal?: AbortSignal | undefined;
}

/** `folder` holds a writable copy of the bundle. The scripts' output is shown only if they fail. */
export async function runInstallScripts(
  bundle: ScriptedBundle,
  folder: string,
  { dependencies, shims, signal }: ScriptRunOptions,
): Promise<void> {
  const { id } = bundle.manifest;
  const packages = packagesIn(bundle);
  const folderOf = ({ path }: PackageInTarball): string => resolve(folder, path);
  const hint = `If ${id.packageName} works without its scripts, take it off the allowed list.`;
  const updateCommands = (): void => {
    for (const each of packages) {
      makeExecutable(commandFilesIn([folderOf(each)]).values(), folder);
      if (each.parent !== undefined) addCommands(folderOf(each), join(folder, each.parent, "node_modules", ".bin"));
    }
  };

  updateCommands();
  for (const built of packages.filter(({ path }) => bundle.building.includes(path))) {
    const { path, manifest, scripts } = built;
    const subject = path === "" ? undefined : `${manifest.id.toString()} in ${id.toString()}`;
    for (const [event, command] of Object.entries(scripts)) {
      // As under npm, a package has its own commands once `preinstall` has run.
      const own = event === "preinstall" ? [] : [folder];
      const commands = commandsIn([...own, ...dependencies, ...seenFrom(built, packages).map(folderOf)]);
      removeTree(shims);
      const binPaths = provideCommands(shims, commands);
      const script = { event, command, folder: folderOf(built), manifest, subject, hint };
      await runScript({ ...script, binPaths, output: "kept", signal });
      updateCommands();
    }
  }
}

/** Returns the folders for the PATH. Scripts must build for this Node's ABI, whichever Node the PATH has. */
function provideCommands(shims: string, commands: Map<string, CommandLine>): string[] {
  // On Windows only a shell can start a shim, and programs start `node` without one.
  const isWindows = process.platform === "win32";
  writeShims(shims, isWindows ? commands : commands.set("node", [process.execPath]));
  return isWindows ? [shims, dirname(process.execPath)] : [shims];
}

/** Many scripts call a bundled command by its path in `.bin`. A command that is there already stays. */
function addCommands(packageFolder: string, binFolder: string): void {
  const isMissing = (name: string): boolean => !lstatSync(join(binFolder, name), { throwIfNoEntry: false });
  const missing = [...commandsIn([packageFolder])].filter(([name]) => isMissing(name));
  if (missing.length > 0) writeShims(binFolder, new Map(missing));
}
