// npm's format 1 nests its entries, has none for the root, and keeps any source in `version`.
import { quote } from "../../../../bundle/errors.js";
import { splitAtVersion } from "../../../../bundle/identifier.js";
import type { JsonObject } from "../../../../bundle/json.js";
import type { Conversion } from "./conversion.js";
import { isGit, isTarballPath, isUrl, pathIn, withoutFragment } from "./sources.js";
import { type Occupant, requestedPath, type Tree, type TreeDependency, type TreePlace } from "./tree.js";

export function plantNested(json: JsonObject, tree: Tree, lock: Conversion): void {
  const manifests = new Map(lock.context.members.map(({ path, manifest }) => [path, manifest]));
  /** `requires` mixes optional dependencies with the rest, so it promises nothing. It omits a member's dev ones. */
  const needsOf = (entry: JsonObject, key: string, folder: string | undefined): TreeDependency[] => {
    const specs = new Map<string, string | undefined>(folder === "." ? [] : lock.specs(entry, "requires", key));
    const declared = folder === undefined ? [] : (manifests.get(folder)?.dependencies ?? []);
    for (const { slot } of declared) if (!specs.has(slot)) specs.set(slot, undefined);
    // It does not say who asked for a peer that npm added, so the edge starts at the holder of its folder.
    for (const [slot, { peer }] of lock.entries(entry.dependencies, `"dependencies" of ${quote(key)}`)) {
      if (peer === true && !specs.has(slot)) specs.set(slot, undefined);
    }
    return [...specs].map(([slot, spec]) => ({ slot, spec, isPromised: false }));
  };

  // The tree refuses to grow deep, which bounds this.
  const plant = (parent: TreePlace, { dependencies }: JsonObject, prefix: string, isTarball: boolean): void => {
    for (const [slot, entry] of lock.entries(dependencies, quote(`${prefix}dependencies`))) {
      const key = prefix + slot;
      const place = tree.moduleOf(parent, slot, key);
      // npm 6 also marks what is in a linked folder as bundled.
      place.isBundled = entry.bundled === true && isTarball;
      if (place.isBundled) continue;
      const source = sourceOf(entry, key, slot, lock);
      tree.put(place, { key, needs: needsOf(entry, key, source.folder), integrity: entry.integrity, ...source });
      plant(place, entry, `${key}/`, source.folder === undefined && entry.bundled !== true);
    }
  };
  tree.put(tree.root, { key: ".", needs: needsOf(json, ".", "."), folder: ".", name: () => "link:." });
  plant(tree.root, json, "", false);
}

function sourceOf(entry: JsonObject, key: string, slot: string, lock: Conversion): Pick<Occupant, "name" | "folder"> {
  const version = lock.text(entry.version, "version", key);
  const repository = [version, entry.resolved].find((text) => typeof text === "string" && isGit(text));
  if (typeof repository === "string") return { name: () => lock.commitOf(repository, key) };
  if (isUrl(version)) return { name: () => withoutFragment(version) };

  const path = pathIn(version);
  if (path === undefined) {
    const [name, exact] = version.startsWith("npm:") ? splitAtVersion(version.slice("npm:".length)) : [slot, version];
    return { name: () => lock.versionOf(name, exact, key) };
  }
  if (isTarballPath(path)) return { name: (requests) => `file:${requestedPath(path, requests, lock)}` };
  const folder = lock.pathOf(path);
  return { folder, name: () => `link:${folder}` };
}
