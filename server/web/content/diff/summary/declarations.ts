// What a manifest says that matters most in an upgrade: what runs at install, and what else is installed.
import { type ArchiveFile, type ArchiveOptions, type Chunks, walkArchive } from "../../../../../bundle/archive/walk.js";
import { installScriptsOf } from "../../../../../bundle/inspect/install-scripts.js";
import { isJsonObject, MAX_JSON_DEPTH, nestsDeeper } from "../../../../../bundle/json.js";
import type { Manifest } from "../../../../../bundle/manifest.js";
import { bundledNames, specsIn } from "../../../../../bundle/npm-dependencies.js";

export const INSTALL_SCRIPT = "Install script";

/** Specs or commands by name, grouped by the label of their kind, such as "Peer dependency". */
export type Declarations = ReadonlyMap<string, ReadonlyMap<string, string>>;

export async function readDeclarations(options: ArchiveOptions, tarball: Chunks): Promise<Declarations> {
  const { manifest, files } = await walkArchive(tarball, options, () => Promise.resolve());
  return declarationsOf(
    manifest,
    files.map(({ file }) => file),
  );
}

function declarationsOf(manifest: Manifest, files: readonly ArchiveFile[]): Declarations {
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

/** The entries of `rookery.dependencies` as written, since a change to any part of one can matter. */
function entriesIn(field: unknown): Map<string, string> {
  if (!isJsonObject(field) || nestsDeeper(field, MAX_JSON_DEPTH)) return new Map();
  const textOf = (entry: unknown): string => (typeof entry === "string" ? entry : JSON.stringify(entry));
  return new Map(Object.entries(field).map(([name, entry]) => [name, textOf(entry)]));
}
