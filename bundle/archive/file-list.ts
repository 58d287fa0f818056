// Chooses the files to pack by npm's own rules. npm-packlist expects a tree from arborist, which is slow to load and
// reads only UTF-8, so this file gives it one package at a time, with just the fields that it reads.
import { existsSync, readdirSync, statSync } from "node:fs";
import { join, posix, sep } from "node:path";
import type { PackageTree } from "npm-packlist";
import { RookeryError } from "../errors.js";
import { isJsonObject } from "../json.js";
import type { Manifest } from "../manifest.js";
import { wildcardListFault } from "../wildcards/limits.js";
import { isWorkingFile } from "../working-files.js";
import { type BundledPackage, bundledPackages } from "./bundled.js";
import { checkFolderDepth } from "./folder-depth.js";

export const INSTALLED_FOLDER = /[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+$/;

export interface FileListOptions {
  /** Finds the root of the workspace that a folder is a member of. Bundled dependencies may be hoisted to there. */
  readonly workspaceRootOf?: ((folder: string) => string) | undefined;
  /** Whether the ignore files between that root and the folder apply. npm reads them to publish, but not to install. */
  readonly inheritsIgnoreFiles?: boolean | undefined;
}

export interface ListedFile {
  /** Its path in the bundle. */
  readonly path: string;
  /** Where it is on disk. */
  readonly source: string;
  readonly isCommand: boolean;
}

/** The files that `npm pack` would take, in no order. `folder` must have its links resolved. */
export async function listFiles(
  folder: string,
  manifest: Manifest,
  { workspaceRootOf = () => folder, inheritsIgnoreFiles = false }: FileListOptions = {},
): Promise<ListedFile[]> {
  const { walkFolder } = await import("./folder-walker.js");
  const prefix = inheritsIgnoreFiles ? workspaceRootOf(folder) : folder;
  const own = await walkFolder(treeOf(folder, manifest), prefix === folder ? {} : { prefix, workspaces: [folder] });
  // npm's rules skip symbolic links, but a package needs its manifest even if that is a link.
  const listed = ({ folder, manifest, place }: BundledPackage, paths: readonly string[]): ListedFile[] => {
    const commands = new Set(commandFilesOf(folder, manifest));
    // A name that starts with `@` comes back as `./@…`.
    return [...new Set(["package.json", ...paths.map((path) => posix.normalize(path))])].map((path) => ({
      path: posix.join(place, path),
      source: join(folder, path),
      isCommand: commands.has(path),
    }));
  };

  const lists = [listed({ folder, manifest, place: "" }, own)];
  for (const bundled of bundledPackages(folder, manifest, () => workspaceRootOf(folder))) {
    const isInstalled = INSTALLED_FOLDER.test(bundled.folder);
    lists.push(listed(bundled, await walkFolder(treeOf(bundled.folder, bundled.manifest), { isInstalled })));
  }
  return lists.flat().filter(({ path }) => !isWorkingFile(path));
}

function treeOf(folder: string, manifest: Manifest): PackageTree {
  const { main, browser } = manifest.json;
  const fields = {
    files: filePatterns(manifest),
    main: typeof main === "string" ? main : undefined,
    browser: typeof browser === "string" ? browser : undefined,
    bin: commandFilesOf(folder, manifest),
  };
  return { path: folder, package: fields, isProjectRoot: true };
}

/** Without `bin`, each file below `directories.bin` is a command. */
function commandFilesOf(folder: string, manifest: Manifest): string[] {
  const { bin, directories } = manifest.json;
  const named = [...manifest.bin.values()];
  if (bin || !isJsonObject(directories) || typeof directories.bin !== "string") return named;
  const inside = posix.join("/", directories.bin.replaceAll("\\", "/")).slice(1);
  if (!inside || !existsSync(join(folder, inside)) || !statSync(join(folder, inside)).isDirectory()) return [];
  checkFolderDepth(folder, inside.replace(/\/$/, ""));
  return readdirSync(join(folder, inside), { recursive: true, encoding: "utf8" })
    .map((path) => path.split(sep))
    .filter((names) => !names.some((name) => name.startsWith(".")))
    .map((names) => posix.join(inside, ...names));
}

function filePatterns({ json: { files }, origin }: Manifest): string[] | undefined {
  if (files === undefined || files === null) return undefined;
  const patterns = [files].flat();
  if (!patterns.every((pattern) => typeof pattern === "string")) {
    throw new RookeryError("INVALID_MANIFEST", `${origin}: "files" must be a list of strings`);
  }
  const fault = wildcardListFault(patterns);
  if (fault) throw new RookeryError("INVALID_MANIFEST", `${origin}: in "files", ${fault}`);
  return patterns;
}
