// Chooses a folder's files by npm's own rules. npm-packlist expects a tree from arborist, which is slow to load and
// reads only UTF-8, so the few fields that it looks at are supplied here.
import { existsSync, lstatSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import type { PackageTree } from "npm-packlist";
import { RookeryError } from "../errors.js";
import { isPackageName } from "../identifier.js";
import type { JsonObject } from "../json.js";
import { Manifest, parseManifestJson } from "../manifest.js";
import { bundledNames, specsIn } from "../npm-dependencies.js";

/** The paths that `npm pack` would take, in an order that no locale changes. `folder` is a real path. */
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
  /** The dependencies that travel with it: those that the root names, and all that those need. */
  readonly shipped: readonly string[];

  constructor(
    readonly path: string,
    manifest: Manifest,
    readonly isProjectRoot: boolean,
  ) {
    const { json } = manifest;
    this.isLink = lstatSync(path).isSymbolicLink();
    this.shipped = isProjectRoot ? shippedByRoot(json) : [...namesIn(json.dependencies, json.optionalDependencies)];
    this.package = {
      files: filePatterns(manifest),
      main: typeof json.main === "string" ? json.main : undefined,
      browser: typeof json.browser === "string" ? json.browser : undefined,
      bin: Object.fromEntries(manifest.bin),
      bundleDependencies: this.shipped,
      dependencies: Object.fromEntries(this.shipped.map((name) => [name, "*"])),
    };
  }
}

function treeOf(folder: string, manifest: Manifest): PackageTree {
  const root = new InstalledPackage(folder, manifest, true);
  // By real path, so that links which lead in a circle come to an end.
  const packages = new Map([[folder, root]]);
  for (const dependent of packages.values()) {
    for (const name of dependent.shipped) {
      const path = findInstalled(name, dependent.path, folder);
      if (path === undefined) continue;
      const realPath = realpathSync(path);
      const installed = packages.get(realPath) ?? new InstalledPackage(path, readInstalled(path), false);
      packages.set(realPath, installed);
      if (installed !== root) dependent.edgesOut.set(name, { to: installed });
    }
  }

  // npm would pack without it. But nobody resolves a bundled dependency, so that bundle could never run.
  const [required, optional] = [namesIn(manifest.json.dependencies), namesIn(manifest.json.optionalDependencies)];
  const missing = root.shipped.find((name) => required.has(name) && !optional.has(name) && !root.edgesOut.has(name));
  if (missing !== undefined) {
    throw new RookeryError(
      "INVALID_BUNDLE",
      `${manifest.origin} bundles ${missing}, which is not in its node_modules`,
      {
        hint: "Install the folder's dependencies before packing it.",
      },
    );
  }
  return root;
}

/** Looks where Node would, but no higher than the folder that is being packed. */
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

/** npm ships neither a peer nor a development dependency. */
function shippedByRoot(json: JsonObject): string[] {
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
