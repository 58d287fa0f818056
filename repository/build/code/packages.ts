// Finds packages on disk as Node does. A broken package is left for Node to report.
import { existsSync, realpathSync } from "node:fs";
import { join, sep } from "node:path";
import { decodeText, isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { foldersUpFrom } from "../../../configuration/file.js";
import { digestOf } from "../../../storage/build-cache/digest.js";

export interface ImportedPackage {
  readonly folder: string;
  readonly json: JsonObject;
}

const MODULES = `${sep}node_modules${sep}`;
/** From the first node_modules on, or from the unit around it, which the shared layout has in the home. */
const INSTALLED_PATH = /\/(?:[^/]+-[0-9a-f]{32}\/(?:\d+\/)?)?node_modules\/.*/s;

export function packageAt(folder: string): ImportedPackage {
  try {
    const json: unknown = JSON.parse(decodeText(readWholeFile(join(folder, "package.json"))));
    return { folder, json: isJsonObject(json) ? json : {} };
  } catch {
    return { folder, json: {} };
  }
}

/** The package whose `type` and `imports` apply in a folder. */
export function packageScopeOf(folder: string): ImportedPackage | undefined {
  const nearest = foldersUpFrom(folder).find((each) => existsSync(join(each, "package.json")));
  return nearest === undefined ? undefined : packageAt(nearest);
}

/** The real folder of the package that code in `folder` gets under a name. */
export function findPackage(name: string, folder: string): string | undefined {
  const found = foldersUpFrom(folder)
    .map((each) => join(each, "node_modules", name))
    .find((path) => existsSync(path));
  return found === undefined ? undefined : realpathSync(found);
}

/** Whether the path is in an installed package, as opposed to a linked folder that somebody edits. */
export function isInstalled(realPath: string): boolean {
  return realPath.includes(MODULES);
}

/** The stamp of the package in `folder`, and then those of all its transitive dependencies. */
export function stampsOfDependencyTree(folder: string): string[] {
  return dependencyTreeOf(folder).map(stampOf);
}

export function dependencyTreeOf(folder: string): ImportedPackage[] {
  const packages = new Map([[folder, packageAt(folder)]]);
  for (const { folder: from, json } of packages.values()) {
    const fields = [json.dependencies, json.optionalDependencies, json.peerDependencies];
    for (const name of fields.filter(isJsonObject).flatMap(Object.keys)) {
      const found = findPackage(name, from);
      if (found !== undefined && !packages.has(found)) packages.set(found, packageAt(found));
    }
  }
  return [...packages.values()];
}

/**
 * A cheap digest of a package: its manifest and its path, which in Rookery's and pnpm's layouts has a hash or version.
 */
export function stampOf({ folder, json }: ImportedPackage): string {
  return digestOf([INSTALLED_PATH.exec(folder.replaceAll(sep, "/"))?.[0] ?? "", json]);
}
