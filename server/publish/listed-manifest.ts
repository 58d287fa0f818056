import { posix } from "node:path";
import type { ArchiveSummary } from "../../bundle/archive/read.js";
import { RookeryError } from "../../bundle/errors.js";
import { INSTALL_EVENTS } from "../../bundle/inspect/install-scripts.js";
import { isJsonObject, type JsonObject, nestsDeeper } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { bundledNames, specsIn } from "../../bundle/npm-dependencies.js";

/** `JSON.stringify` recurses, so one version nested deeply enough would make its whole bundle unreadable. */
export const MAX_MANIFEST_DEPTH = 64;

/** The registry sets these fields and any that starts with `_`, so the publisher's values are dropped. */
const REGISTRY_FIELDS = ["dist", "readme", "deprecated", "hasInstallScript", "bundledDependencies"];
const DEPENDENCY_FIELDS = ["dependencies", "optionalDependencies", "peerDependencies", "devDependencies"];

/**
 * A tarball's manifest as the metadata lists it. Clients expect npm's normalization: old spellings of fields are
 * updated, and facts that only the files show, such as `hasInstallScript`, are added.
 */
export function listedManifest({ manifest, files }: Pick<ArchiveSummary, "manifest" | "files">): JsonObject {
  const { name, version, json } = manifest;
  if (nestsDeeper(json, MAX_MANIFEST_DEPTH)) {
    throw new RookeryError("INVALID_MANIFEST", `${manifest.origin} is nested more than ${MAX_MANIFEST_DEPTH} deep`);
  }
  const paths = files.map(({ path }) => path);
  const own = Object.entries(json).filter(([field]) => !field.startsWith("_") && !REGISTRY_FIELDS.includes(field));
  const dependencies = DEPENDENCY_FIELDS.filter((field) => field in json).map((field): [string, JsonObject] => [
    field,
    Object.fromEntries([...specsIn(json[field])].map(([slot, spec]) => [slot, spec.trim()])),
  ]);
  const commands = commandsOf(manifest, paths);
  const bundled = bundledNames(json);
  return {
    ...Object.fromEntries([...own, ...dependencies]),
    name,
    version,
    bin: commands.size > 0 ? Object.fromEntries(commands) : undefined,
    bundleDependencies: bundled.length > 0 ? bundled : undefined,
    hasInstallScript: hasInstallScript(json, paths) || undefined,
    _hasShrinkwrap: paths.includes("npm-shrinkwrap.json") || undefined,
  };
}

/** Without `bin`, each file below `directories.bin` is a command. */
function commandsOf(manifest: Manifest, paths: readonly string[]): ReadonlyMap<string, string> {
  const { name, version, json } = manifest;
  const folder = isJsonObject(json.directories) ? json.directories.bin : undefined;
  if (json.bin !== undefined || typeof folder !== "string" || folder === "") return manifest.bin;
  const prefix = posix.join("/", folder, "/").slice(1);
  const bin = paths.filter((path) => path.startsWith(prefix) && !posix.basename(path).startsWith("."));
  return Manifest.from({ name, version, bin }).bin;
}

/** A `binding.gyp` implies the script `node-gyp rebuild`. */
function hasInstallScript(json: JsonObject, paths: readonly string[]): boolean {
  return namesInstallScript(json) || (json.gypfile !== false && paths.includes("binding.gyp"));
}

export function namesInstallScript({ scripts }: JsonObject): boolean {
  return isJsonObject(scripts) && INSTALL_EVENTS.some((event) => scripts[event]);
}
