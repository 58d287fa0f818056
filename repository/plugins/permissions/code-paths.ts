// The paths that Node reads to load a package and all that it depends on.
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { foldersUpFrom } from "../../../configuration/file.js";
import { projectManifestIn } from "../../layout/package-folder.js";

/**
 * Follows the dependencies of the package in `folder`, through the layout and on through what the host lends. `home` is
 * a real path. Node checks a link's own path as well as the real one, so both are given.
 */
export function codePathsOf(folder: string, home: string): string[] {
  const layout = existsSync(join(home, "layout")) ? realpathSync(join(home, "layout")) : undefined;
  const packages = new Set([folder]);
  const paths = new Set<string>();
  for (const each of packages) {
    const above = foldersUpFrom(each);
    // In the layout, the node_modules around a package holds only its own links: one path then stands for them all.
    const own = layout && above.includes(layout) ? above.find((path) => basename(path) === "node_modules") : undefined;
    for (const path of own ? [own] : allBut(home, each)) paths.add(path);
    for (const slot of slotsOf(each)) {
      const link = above.map((path) => join(path, "node_modules", slot)).find(isPackage);
      if (link === undefined) continue;
      const real = realpathSync(link);
      if (real !== link) paths.add(link);
      packages.add(real);
    }
  }
  return [...paths];
}

function slotsOf(folder: string): string[] {
  const dependencies = projectManifestIn(folder)?.dependencies ?? [];
  return dependencies.filter(({ kinds }) => kinds.some((kind) => kind !== "dev")).map(({ slot }) => slot);
}

function isPackage(folder: string): boolean {
  return existsSync(join(folder, "package.json"));
}

/** A host may lend the package that it is part of, and keep the home in there. */
function allBut(home: string, path: string): string[] {
  if (path === home) return [];
  if (!foldersUpFrom(home).includes(path)) return [path];
  return readdirSync(path).flatMap((name) => allBut(home, join(path, name)));
}
