// Chooses the files to pack by npm's own rules. npm-packlist expects a tree from arborist, which is slow to load and
// reads only UTF-8, so this file builds a tree with just the fields that npm-packlist reads.
import { existsSync, lstatSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import type { PackageTree } from "npm-packlist";
import { RookeryError } from "../errors.js";
import { isPackageName } from "../identifier.js";
import type { JsonObject } from "../json.js";
import { Manifest, parseManifestJson } from "../manifest.js";
import { bundledNames, specsIn } from "../npm-dependencies.js";

/** The paths that `npm pack` would take, sorted the same in every locale. `folder` must have its links resolved. */
export async function listFiles(folder: string, manifest: Manifest): Promise<string[]> {
  const { default: packlist } = await import("npm-packlist");
  const paths = await packlist(treeOf(folder, manifest));
  // A name that starts with `@` comes back as `./@…`.
  return paths.map((path) => posix.normalize(path)).sort();
}

class InstalledPackage implements PackageTree {
  readonly target = this;
  readonly edgesOut = new Map<string, { to: PackageTree }>();
  readonly package: JsonObject;
  readonly isLink: boolean;
  /** The dependencies to pack with it: the root's `bundleDependencies`, and below the root every dependency. */
  readonly bundled: readonly string[];

  constructor(
    readonly path: string,
    manifest: Manifest,
    readonly isProjectRoot: boolean,
  ) {
    const { json } = manifest;
    this.isLink = lstatSync(path).isSymbolicLink();
    this.bundled = isProjectRoot ? bundledByRoot(json) : [...namesIn(json.dependencies, json.optionalDependencies)];
    this.package = {
      files: filePatterns(manifest),
      main: typeof json.main === "string" ? json.main : undefined,
      browser: typeof json.browser === "string" ? json.browser : undefined,
      bin: Object.fromEntries(manifest.bin),
      bundleDependencies: this.bundled,
      dependencies: Object.fromEntries(this.bundled.map((name) => [name, "*"])),
    };
  }
}

function treeOf(folder: string, manifest: Manifest): PackageTree {
  const root = new InstalledPackage(folder, manifest, true);
  // Keyed by real path, so that a cycle of links ends.
  const packages = new Map([[folder, root]]);
  for (const dependent of packages.values()) {
    for (const name of dependent.bundled) {
      const path = findInstalled(name, dependent.path, folder);
      if (path === undefined) continue;
      const realPath = realpathSync(path);
      const installed = packages.get(realPath) ?? new InstalledPackage(path, readInstalled(path), false);
      packages.set(realPath, installed);
      if (installed !== root) dependent.edgesOut.set(name, { to: installed });
    }
  }

  // npm packs even if a bundled dependency is missing. But no installer fetches one, so the bundle could never run.
  const required = namesIn(manifest.json.dependencies);
  const optional = namesIn(manifest.json.optionalDependencies);
  const missing = root.bundled.find((name) => required.has(name) && !optional.has(name) && !root.edgesOut.has(name));
  if (missing !== undefined) {
    const message = `${manifest.origin} bundles ${missing}, which is not in its node_modules`;
    throw new RookeryError("INVALID_BUNDLE", message, { hint: "Install the folder's dependencies before packing it." });
  }
  return root;
}

/** Finds a package in `node_modules` as Node would, but no higher than `top`, the folder that is being packed. */
function findInstalled(name: string, from: string, top: string): string | undefined {
  if (!isPackageName(name)) return undefined;
  for (let folder = from; ; folder = dirname(folder)) {
    const path = join(folder, "node_modules", name);
    if (existsSync(join(path, "package.json"))) return path;
    if (folder === top) return undefined;
  }
}

function readInstalled(folder: string): Manifest {
  const origin = join(folder, "package.json");
  return Manifest.ofProject(parseManifestJson(readFileSync(origin), { origin }), { origin });
}

/** The bundled dependencies, without those that are only a peer or a dev dependency, which npm does not pack. */
function bundledByRoot(json: JsonObject): string[] {
  const runtime = namesIn(json.dependencies, json.optionalDependencies);
  const others = namesIn(json.peerDependencies, json.devDependencies);
  return bundledNames(json).filter((name) => runtime.has(name) || !others.has(name));
}

function namesIn(...fields: unknown[]): Set<string> {
  return new Set(fields.flatMap((field) => [...specsIn(field).keys()]));
}

function filePatterns({ json: { files }, origin }: Manifest): string[] | undefined {
  if (files === undefined || files === null) return undefined;
  const patterns = [files].flat();
  if (patterns.every((pattern) => typeof pattern === "string")) return patterns;
  throw new RookeryError("INVALID_MANIFEST", `${origin}: "files" must be a list of strings`);
}
