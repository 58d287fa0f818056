import { posix } from "node:path";
import { quote } from "../errors.js";
import type { Manifest } from "../manifest.js";
import type { BundleFiles } from "./contents.js";
import { bestKey, type ExportTarget, matchPattern, mixesKeys, subpathsOf, targetsOf } from "./export-map.js";
import type { Finding } from "./findings.js";

/** A file that the manifest makes an entry point of the bundle. */
export interface EntryFile {
  readonly field: "main" | "exports" | "bin" | "rookery.tasks";
  /** The subpath, command or task. */
  readonly name: string;
  readonly conditions: readonly string[];
  readonly path: string;
  /** Whether it only matches a `*` pattern, and is not named by the manifest. */
  readonly byPattern: boolean;
}

/** The files that `main`, `exports`, `bin` and `rookery.tasks` name, and a finding for each that is missing. */
export function findEntries(manifest: Manifest, contents: BundleFiles): { entries: EntryFile[]; findings: Finding[] } {
  const { main, exports = null } = manifest.json;
  const named = (field: EntryFile["field"], name: string, path: string): EntryFile | Finding =>
    contents.files.has(path) ? entry(field, name, path) : missing(`${field} ${quote(name)}`, path);
  const results = [
    ...(exports === null ? mainOf(main, contents) : exportsOf(exports, contents)),
    ...[...manifest.bin].map(([command, path]) => named("bin", command, path)),
    ...[...manifest.rookery.tasks].map(([task, place]) =>
      named("rookery.tasks", task, posix.normalize(place.replace(/#[^#]*$/, ""))),
    ),
  ];
  return {
    entries: results.filter((result) => "field" in result),
    findings: results.filter((result) => "kind" in result),
  };
}

function mainOf(main: unknown, contents: BundleFiles): (EntryFile | Finding)[] {
  const path = contents.find(".");
  if (path !== undefined) return [entry("main", ".", path)];
  return typeof main === "string" && main !== "" ? [missing("main", posix.normalize(main))] : [];
}

function exportsOf(exports: unknown, contents: BundleFiles): (EntryFile | Finding)[] {
  if (mixesKeys(exports)) {
    const message = "exports mixes subpaths with conditions, so Node finds none of its files";
    return [{ kind: "missing-file", path: "package.json", message }];
  }
  const subpaths = subpathsOf(exports);
  const keys = subpaths.map(([key]) => key);
  const targets = subpaths.flatMap(([subpath, value]) => targetsOf(subpath, value));
  return targets.flatMap((target): (EntryFile | Finding)[] => {
    const { subpath, conditions, taken } = target;
    const files = filesOf(target, contents);
    if (files.length === 0) return [missingTarget(target)];
    if (!taken) return [];
    return files
      .filter(({ name }) => name === subpath || bestKey(keys, name) === subpath)
      .map(({ name, path }) => ({ field: "exports", name, conditions, path, byPattern: name !== subpath }));
  });
}

function filesOf({ subpath, path }: ExportTarget, { files }: BundleFiles): { name: string; path: string }[] {
  if (path === undefined) return [];
  if (!subpath.includes("*") || !path.includes("*")) return files.has(path) ? [{ name: subpath, path }] : [];
  return [...files.keys()].flatMap((file) => {
    const match = matchPattern(path, file);
    return match === undefined ? [] : { name: subpath.split("*").join(match), path: file };
  });
}

function missingTarget({ subpath, conditions, written, path, taken }: ExportTarget): Finding {
  const place = `exports ${quote(subpath)}${conditions.length > 0 ? ` under ${quote(conditions.join(" "))}` : ""}`;
  const kind = taken ? "missing-file" : "missing-conditional-file";
  if (path !== undefined) return { ...missing(place, path), kind };
  const message = `${place} names ${quote(written)}, but Node takes only a path that starts with ./ and stays inside`;
  return { kind, path: written, message };
}

function entry(field: EntryFile["field"], name: string, path: string): EntryFile {
  return { field, name, conditions: [], path, byPattern: false };
}

function missing(place: string, path: string): Finding {
  return { kind: "missing-file", path, message: `${place} names ${quote(path)}, which is not in the bundle` };
}
