// Reads bun.lock. A package's key is the path of names that leads to it, and its entry is a list that starts with
// `name@source`.
import { quote } from "../../../../bundle/errors.js";
import { splitAtVersion } from "../../../../bundle/identifier.js";
import { isJsonObject, type JsonObject } from "../../../../bundle/json.js";
import { isTarballPath, isUrl, withoutFragment } from "../../workspace/path-spec.js";
import type { Conversion } from "./conversion.js";
import { isGit, throughCatalog } from "./specs.js";
import { needsOf, requestedPath, Tree, type TreeEntry, type TreePlace } from "./tree.js";

const NEWEST_FORMAT = 3;

interface Package {
  readonly key: string;
  readonly place: TreePlace;
  readonly name: string;
  readonly source: string;
  readonly manifest: JsonObject;
  /** What follows the manifest: the hash of a tarball, or a commit again. */
  readonly last: unknown;
}

export function readBunLock(text: string, lock: Conversion): void {
  const json = lock.json(text);
  lock.format(json.lockfileVersion, "lockfileVersion", NEWEST_FORMAT);
  const tree = new Tree(lock);
  const packages = Object.entries(lock.object(json.packages ?? {}, '"packages"'))
    .map(([key, entry]) => packageOf(key, entry, tree, lock))
    .sort((left, right) => left.place.depth - right.place.depth);

  const memberPlaces = new Map([[".", tree.root]]);
  for (const each of packages) {
    const { key, place, source, manifest } = each;
    const { parent } = place;
    const isInTarball = parent?.entry !== undefined && parent.entry.folder === undefined;
    place.isBundled = parent?.isBundled === true || (manifest.bundled === true && isInTarball);
    if (place.isBundled) continue;
    const entry = { key, needs: needsOf(manifest, key, lock), ...sourceOf(each, lock) };
    tree.put(place, entry);
    const member = source.startsWith("workspace:") ? entry.folder : undefined;
    if (member !== undefined && !memberPlaces.has(member)) memberPlaces.set(member, place);
  }

  for (const [path, manifest] of lock.entries(lock.object(json.workspaces, '"workspaces"'), '"workspaces"')) {
    const folder = lock.pathOf(path);
    const needs = needsOf(manifest, folder, lock).map((need) => ({
      ...need,
      spec: need.spec && throughCatalog(need.slot, need.spec, json),
    }));
    const place = memberPlaces.get(folder) ?? tree.below(tree.root, folder);
    tree.put(place, { key: folder, needs, folder, address: () => `link:${folder}` });
  }
  tree.convert();
}

function packageOf(key: string, entry: unknown, tree: Tree, lock: Conversion): Package {
  const items: readonly unknown[] = Array.isArray(entry) ? entry : [];
  const [id] = items;
  // A root without a name is `@root:`.
  const [name, source] = id === "@root:" ? ["", "root:"] : splitAtVersion(typeof id === "string" ? id : "");
  if (source === undefined) throw lock.invalid(`${quote(key)} must be a list that starts with name@version`);
  let place = tree.root;
  for (const [slot] of key.matchAll(/(?:@[^/]+\/)?[^/]+/g)) place = tree.moduleOf(place, slot, key);
  const manifest = items.find(isJsonObject);
  return { key, place, name, source, manifest: manifest ?? {}, last: manifest && items[items.indexOf(manifest) + 1] };
}

function sourceOf({ key, name, source, last }: Package, lock: Conversion): Omit<TreeEntry, "key" | "needs"> {
  if (isGit(source)) return { address: () => lock.addressOfCommit(source, key) };
  if (isUrl(source)) return { integrity: last, address: () => withoutFragment(source) };
  const [, protocol, path = source] = /^(workspace|root|link|file):(.*)$/.exec(source) ?? [];
  // Bun writes a folder's path from the root, but a link's or a tarball's as the manifest had it.
  if (protocol === "link") return { address: (requests) => `link:${requestedPath(path, requests, lock)}` };
  if (isTarballPath(path) && protocol !== "workspace") {
    return { integrity: last, address: (requests) => `file:${requestedPath(path, requests, lock)}` };
  }
  if (protocol === undefined) return { integrity: last, address: () => lock.addressOfVersion(name, source, key) };
  const folder = lock.pathOf(path);
  return { folder, address: () => `${protocol === "file" ? "file" : "link"}:${folder}` };
}
