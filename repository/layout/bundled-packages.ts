// The packages that a tarball carries in its own node_modules, as `bundleDependencies`.
import { RookeryError } from "../../bundle/errors.js";
import { BUNDLED_MANIFEST, installScriptsOf } from "../../bundle/inspect/install-scripts.js";
import { isJsonObject } from "../../bundle/json.js";
import { Manifest, parseManifestJson } from "../../bundle/manifest.js";
import { bundledNames, specsIn } from "../../bundle/npm-dependencies.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { stronglyConnected } from "../../resolver/model/graph.js";
import type { StoredBundle } from "../../storage/content-store.js";

/** A bundle's own package, or one that is bundled in it. */
export interface PackageInTarball {
  /** Its folder in the tarball, with a slash at the end. Empty for the bundle's own. */
  readonly path: string;
  /** The folder, in the same form, whose node_modules holds it. Undefined for the bundle's own. */
  readonly parent: string | undefined;
  readonly manifest: Manifest;
  /** Its install scripts, by event. */
  readonly scripts: Readonly<Record<string, string>>;
}

/** Each comes after those that it needs, and the bundle's own last. */
export function packagesIn({ manifest, files }: StoredBundle): PackageInTarball[] {
  const own = { path: "", parent: undefined, manifest, scripts: installScriptsOf(manifest, files) };
  if (bundledNames(manifest.json).length === 0) return [own];

  const paths = new Set(files.map(({ path }) => path));
  const bundled = files.flatMap(({ path: file, location }): PackageInTarball | [] => {
    const path = BUNDLED_MANIFEST.exec(file)?.[1];
    const manifest = path === undefined ? undefined : manifestAt(location);
    if (path === undefined || !manifest) return [];
    const parent = path.replace(/node_modules\/(?:@[^/]+\/)?[^/]+\/$/, "");
    const scripts = installScriptsOf(manifest, paths.has(`${path}binding.gyp`) ? [{ path: "binding.gyp" }] : []);
    return { path, parent, manifest, scripts };
  });
  const needs = (dependent: PackageInTarball): PackageInTarball[] => {
    const { dependencies, optionalDependencies, peerDependencies } = dependent.manifest.json;
    const names = [dependencies, optionalDependencies, peerDependencies].flatMap((field) => [...specsIn(field).keys()]);
    return seenFrom(dependent, bundled).filter(({ path, parent = "" }) =>
      names.includes(path.slice(`${parent}node_modules/`.length, -1)),
    );
  };
  return [...stronglyConnected(bundled, needs).flat(), own];
}

/** The bundled packages that Node finds from a package's folder, with the nearest last. */
export function seenFrom({ path }: PackageInTarball, packages: readonly PackageInTarball[]): PackageInTarball[] {
  return packages
    .filter(({ parent }) => parent !== undefined && path.startsWith(parent))
    .sort((a, b) => (a.parent?.length ?? 0) - (b.parent?.length ?? 0));
}

/** A folder inside a tarball's node_modules was never validated, and need not be a package. */
function manifestAt(location: string): Manifest | undefined {
  try {
    const json = parseManifestJson(readWholeFile(location));
    return Manifest.from(isJsonObject(json) ? { name: "unnamed", version: "0.0.0", ...json } : json);
  } catch (error) {
    if (error instanceof RookeryError) return undefined;
    throw error;
  }
}
