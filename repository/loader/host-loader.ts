import { existsSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute } from "node:path";
import { fileURLToPath } from "node:url";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import type { Manifest } from "../../bundle/manifest.js";
import { findInstalled, manifestIn, packageAround } from "../layout/package-folder.js";
import { FolderLoader } from "./folder-loader.js";
import type { ModuleLoader } from "./module-loader.js";

const hostFolders = new WeakMap<ModuleLoader, string>();

/**
 * The copies of these packages that the module at `url` imports, with their installed peers. As the `parent` of a
 * load it lends them, so that the host and its plugins share one instance of each.
 */
export function hostLoader(url: string | URL, names: readonly string[]): ModuleLoader {
  checkNames(names);
  const start = folderOf(url);
  const folders = new Map(names.map((name) => [name, findNamed(name, start)]));
  // Iteration also visits the entries that it adds, so the peers of peers are found too.
  for (const [name, folder] of folders) {
    for (const { slot, visibility } of manifestIn(folder, name)?.dependencies ?? []) {
      const peer = visibility === "public" && !folders.has(slot) ? findInstalled(slot, folder) : undefined;
      if (peer !== undefined) folders.set(slot, peer);
    }
  }
  const loader = new FolderLoader(Array.from(folders, ([name, folder]) => ({ name, folder })));
  hostFolders.set(loader, start);
  return loader;
}

/** @internal The package that `hostLoader` was called from, for this loader or one of its parents. */
export function hostPackageOf(loader: ModuleLoader | undefined): Manifest | undefined {
  if (!loader) return undefined;
  const folder = hostFolders.get(loader);
  return folder === undefined ? hostPackageOf(loader.parent) : packageAround(folder)?.manifest;
}

/** A host may also lend the package that it is part of. */
function findNamed(name: string, start: string): string {
  const { packageName } = BundleIdentifier.of(name);
  const own = packageAround(start);
  const folder = own?.manifest.name === packageName ? own.folder : findInstalled(packageName, start);
  if (folder !== undefined) return folder;
  throw new RookeryError("BUNDLE_NOT_FOUND", `Cannot lend ${name}: it is in no node_modules at or above ${start}`, {
    hint: `Install ${name} as a dependency of the host.`,
  });
}

function folderOf(url: unknown): string {
  const path = String(url).startsWith("file:") ? fileURLToPath(String(url)) : url;
  if (typeof path !== "string" || !isAbsolute(path)) {
    throw new RookeryError("INVALID_CONFIGURATION", "hostLoader needs a file: URL or an absolute path", {
      hint: "Pass import.meta.url, or __filename in CommonJS.",
    });
  }
  try {
    const real = existsSync(path) ? realpathSync(path) : path;
    return statSync(real, { throwIfNoEntry: false })?.isDirectory() ? real : realpathSync(dirname(real));
  } catch (error) {
    throw asFileFailure(error, `look for the packages of ${path}`);
  }
}

function checkNames(names: unknown): void {
  if (Array.isArray(names) && names.every((name) => typeof name === "string")) return;
  throw new RookeryError("INVALID_CONFIGURATION", "hostLoader needs a list of package names");
}
