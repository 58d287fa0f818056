// Resolves import specifiers to files. Node cannot be asked what an `import` in another file resolves to. Where export
// conditions decide, every candidate is returned.
import { realpathSync, statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { bestKey, matchPattern, subpathsOf, targetsOf } from "../../../bundle/inspect/export-map.js";
import { isJsonObject } from "../../../bundle/json.js";
import { findPackage, type ImportedPackage, isInstalled, packageAt, packageScopeOf } from "./packages.js";
import { isTypeScript, sourceFileFor } from "./typescript/names.js";

export interface ImportTarget {
  /** A real path. */
  readonly file: string;
  /** The package's folder, if the file is an entry point of an installed package. */
  readonly installedIn?: string | undefined;
}

const PATH_OR_URL = /^(?:\.{1,2}(?:[/\\]|$)|\/|file:|[a-z]:[/\\])/i;

export function importTargetsOf(specifier: string, from: string, isRequire: boolean): ImportTarget[] {
  if (isBuiltin(specifier)) return [];
  if (PATH_OR_URL.test(specifier)) {
    return attempt(() => (isRequire ? required(specifier, from) : imported(specifier, from)));
  }
  const scope = packageScopeOf(dirname(from));
  if (specifier.startsWith("#")) {
    if (!scope || !isJsonObject(scope.json.imports)) return [];
    return mapped(Object.entries(scope.json.imports), specifier)
      .filter((target) => !target.startsWith("#"))
      .flatMap((target) => importTargetsOf(target, join(scope.folder, "package.json"), false));
  }

  const [name = ""] = /^(?:@[^/]+\/)?[^/]+/.exec(specifier) ?? [];
  const subpath = `.${specifier.slice(name.length)}`;
  if (scope?.json.name === name && scope.json.exports) return entriesOf(scope, subpath);
  const folder = findPackage(name, dirname(from));
  if (folder === undefined) return [];
  const installedIn = isInstalled(folder) ? folder : undefined;
  return entriesOf(packageAt(folder), subpath).map(({ file }) => ({ file, installedIn }));
}

function entriesOf({ folder, json }: ImportedPackage, subpath: string): ImportTarget[] {
  if (!json.exports) return attempt(() => required(subpath === "." ? "./" : subpath, join(folder, "package.json")));
  return mapped(subpathsOf(json.exports), subpath).flatMap((target) => attempt(() => join(folder, target)));
}

function mapped(entries: [key: string, value: unknown][], subpath: string): string[] {
  const map = new Map(entries);
  const key = bestKey([...map.keys()], subpath);
  if (key === undefined) return [];
  const star = matchPattern(key, subpath) ?? "*";
  return targetsOf(key, map.get(key)).flatMap(({ written, taken }) => (taken ? written.split("*").join(star) : []));
}

function imported(specifier: string, from: string): string {
  const path = fileURLToPath(new URL(specifier, pathToFileURL(from)));
  return (isTypeScript(from) ? sourceFileFor(path) : undefined) ?? path;
}

function required(specifier: string, from: string): string {
  return createRequire(from).resolve(specifier);
}

/** Empty if there is no such file. Node reports that if the import is ever executed. */
function attempt(locate: () => string): ImportTarget[] {
  try {
    const file = realpathSync(locate());
    return statSync(file).isFile() ? [{ file }] : [];
  } catch {
    return [];
  }
}
