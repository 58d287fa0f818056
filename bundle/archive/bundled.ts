// Finds the packages that are shipped inside a bundle, and gives each a place in the tarball. A tarball holds no links
// and nothing from above its folder, so a package cannot always keep the place that it has on disk.
import { existsSync, realpathSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { RookeryError } from "../errors.js";
import { isPackageName } from "../identifier.js";
import type { JsonObject } from "../json.js";
import { Manifest, parseManifestJson } from "../manifest.js";
import { bundledNames, specsIn } from "../npm-dependencies.js";
import { readWholeFile } from "../whole-file.js";
import type { ArchiveSummary } from "./read.js";

export interface BundledPackage {
  /** Its real path on disk. */
  readonly folder: string;
  readonly manifest: Manifest;
  /** Its path in the bundle. */
  readonly place: string;
}

interface Placed extends BundledPackage {
  /** The packages whose `node_modules` hold it, innermost first. The last is the root. */
  readonly above: readonly Placed[];
  /** The real folder that a name leads to from here. Once a dependent relies on that, nothing may be put in the way. */
  readonly sees: Map<string, string>;
}

/**
 * The bundled dependencies of a folder, with all that they need, placed so that each finds in the bundle what it finds
 * on disk. `top` gives the highest folder whose `node_modules` belongs to the project.
 */
export function bundledPackages(folder: string, manifest: Manifest, top: () => string): BundledPackage[] {
  const bundled = bundledByRoot(manifest.json);
  if (bundled.length === 0) return [];
  const highest = top();
  const { dependencies, optionalDependencies, peerDependencies } = manifest.json;
  const declared = namesIn(dependencies, optionalDependencies, peerDependencies);
  const root: Placed = { folder, manifest, place: "", above: [], sees: new Map() };
  /** At the top, a package also stands in for the root's own dependency of that name. */
  const fitsAtTop = (name: string, wanted: string): boolean => {
    const own = findInstalled(name, folder, highest);
    return own ? own.folder === wanted : !declared.has(name);
  };

  const packages = [root];
  for (const dependent of packages) {
    const { json } = dependent.manifest;
    const chain = [dependent, ...dependent.above];
    for (const name of dependent === root ? bundled : namesIn(json.dependencies, json.optionalDependencies)) {
      const found = findInstalled(name, dependent.folder, highest);
      if (!found && isRequired(name, json)) throw notInstalled(name, dependent, root);
      if (!found || found.folder === folder) continue;

      const nearest = chain.find(({ sees }) => sees.has(name));
      const free = nearest ? chain.slice(0, chain.indexOf(nearest)) : chain;
      let passed = free;
      if (nearest?.sees.get(name) !== found.folder) {
        const asOnDisk = free.find((each) => each.folder === found.holder);
        const installed = readInstalled(found.folder);
        // A package with peers stays below its dependent, which provides them.
        const hoists = !nearest && namesIn(installed.json.peerDependencies).size === 0 && fitsAtTop(name, found.folder);
        const holder = asOnDisk ?? (hoists ? root : dependent);
        passed = free.slice(0, free.indexOf(holder) + 1);
        packages.push(placeIn(holder, name, found.folder, installed));
      }
      for (const { sees } of passed) sees.set(name, found.folder);
    }
  }
  return packages.slice(1);
}

/** A warning for each name in `bundleDependencies` that a tarball lacks. No installer fetches such a package. */
export function unbundledWarnings({ manifest, files }: Pick<ArchiveSummary, "manifest" | "files">): string[] {
  return bundledNames(manifest.json)
    .filter((name) => !files.some(({ path }) => path === `node_modules/${name}/package.json`))
    .map((name) => `${manifest.id.toString()} lists ${name} in bundleDependencies, but does not hold it`)
    .map((fact) => `${fact}: only an installed entry of dependencies or optionalDependencies is packed`);
}

function placeIn(holder: Placed, name: string, folder: string, manifest: Manifest): Placed {
  const above = [holder, ...holder.above];
  if (above.filter((each) => each.folder === folder).length > 1) {
    const message = `${folder} cannot be bundled: it is in a cycle with other versions, which only links can express`;
    throw new RookeryError("INVALID_BUNDLE", message);
  }
  return { folder, manifest, place: posix.join(holder.place, "node_modules", name), above, sees: new Map() };
}

function readInstalled(folder: string): Manifest {
  const origin = join(folder, "package.json");
  return Manifest.ofProject(parseManifestJson(readWholeFile(origin), { origin }), { origin });
}

/** Finds a package as Node would, but no higher than `top`. `holder` is the folder whose `node_modules` has it. */
function findInstalled(name: string, from: string, top: string): { folder: string; holder: string } | undefined {
  if (!isPackageName(name)) return undefined;
  for (let holder = from; ; holder = dirname(holder)) {
    const path = join(holder, "node_modules", name);
    if (existsSync(join(path, "package.json"))) return { folder: realpathSync(path), holder };
    if (holder === top || holder === dirname(holder)) return undefined;
  }
}

/** npm packs even if such a package is missing, and the bundle then fails for its users. */
function notInstalled(name: string, dependent: Placed, root: Placed): RookeryError {
  const fault =
    dependent === root
      ? `${name}, which is not in its node_modules`
      : `${dependent.place}, whose dependency ${name} is not installed`;
  return new RookeryError("INVALID_BUNDLE", `${root.manifest.origin} bundles ${fault}`, {
    hint: "Install the folder's dependencies before packing it.",
  });
}

/** As in npm, a name is not packed if it is only a peer or a dev dependency, or no dependency at all. */
function bundledByRoot(json: JsonObject): string[] {
  const runtime = namesIn(json.dependencies, json.optionalDependencies);
  return bundledNames(json).filter((name) => runtime.has(name));
}

function isRequired(name: string, json: JsonObject): boolean {
  return !specsIn(json.optionalDependencies).has(name);
}

function namesIn(...fields: unknown[]): Set<string> {
  return new Set(fields.flatMap((field) => [...specsIn(field).keys()]));
}
