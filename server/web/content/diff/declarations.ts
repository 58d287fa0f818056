// What a manifest says that matters most in an upgrade: what runs at install, and what else is installed.
import type { ArchiveFile } from "../../../../bundle/archive/walk.js";
import { installScriptsOf } from "../../../../bundle/inspect/install-scripts.js";
import { isJsonObject, nestsDeeper } from "../../../../bundle/json.js";
import type { Manifest } from "../../../../bundle/manifest.js";
import { bundledNames, specsIn } from "../../../../bundle/npm-dependencies.js";
import { INSTALL_SCRIPT } from "./changes.js";

/** Values by name, under the words for their kind. */
export type Declarations = ReadonlyMap<string, ReadonlyMap<string, string>>;

const DEEPEST_ENTRY = 64;

export function declarationsOf(manifest: Manifest, files: readonly ArchiveFile[]): Declarations {
  const { json } = manifest;
  return new Map([
    [INSTALL_SCRIPT, new Map(Object.entries(installScriptsOf(manifest, files)))],
    ["Dependency", specsIn(json.dependencies)],
    ["Peer dependency", specsIn(json.peerDependencies)],
    ["Optional dependency", specsIn(json.optionalDependencies)],
    ["Bundled dependency", new Map(bundledNames(json).map((name) => [name, "bundled"]))],
    ["Rookery dependency", entriesIn(isJsonObject(json.rookery) ? json.rookery.dependencies : undefined)],
  ]);
}

/** As they are written, since any part of an entry can change what it means. */
function entriesIn(field: unknown): Map<string, string> {
  if (!isJsonObject(field) || nestsDeeper(field, DEEPEST_ENTRY)) return new Map();
  const textOf = (entry: unknown): string => (typeof entry === "string" ? entry : JSON.stringify(entry));
  return new Map(Object.entries(field).map(([name, entry]) => [name, textOf(entry)]));
}
