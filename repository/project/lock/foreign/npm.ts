// Reads package-lock.json and npm-shrinkwrap.json.
import { quote } from "../../../../bundle/errors.js";
import { splitAtVersion } from "../../../../bundle/identifier.js";
import { isJsonObject, type JsonObject, MAX_JSON_DEPTH } from "../../../../bundle/json.js";
import { bundledNames } from "../../../../bundle/npm-dependencies.js";
import { isTarballPath, isUrl, parsePathSpec, withoutFragment } from "../../workspace/path-spec.js";
import type { Conversion } from "./conversion.js";
import { isGit } from "./specs.js";
import {
  needsOf,
  requestedPath,
  Tree,
  type TreeDependency,
  type TreeEntry,
  TreePlace,
  type TreeRequest,
} from "./tree.js";

const NEWEST_FORMAT = 3;
const MODULES = "node_modules";

interface Listed {
  readonly key: string;
  readonly entry: JsonObject;
  readonly place: TreePlace;
  /** Undefined for a folder that is in no `node_modules`. */
  readonly slot: string | undefined;
}

export function readNpmLock(text: string, lock: Conversion): void {
  const json = lock.json(text);
  // A shrinkwrap from before npm 5 has no number.
  const written = json.lockfileVersion ?? (json.dependencies === undefined ? undefined : 1);
  const format = lock.format(written, "lockfileVersion", NEWEST_FORMAT);
  const tree = new Tree(lock);
  if (format === 1 && json.packages === undefined) addNested(json, tree, lock);
  else addListed(lock.object(json.packages, '"packages"'), tree, lock);
  tree.convert();
}

/** Formats 2 and 3 list each folder by its path. */
function addListed(packages: JsonObject, tree: Tree, lock: Conversion): void {
  const findPlace = placeFinder(tree);
  const listed = lock
    .entries(packages, '"packages"')
    .map(([key, entry]): Listed => ({ key, entry, ...findPlace(key) }));
  markBundled(listed);
  const members = new Set(lock.context.members.map(({ path }) => path));
  const overrides = new Set(textsIn(lock.context.members[0]?.manifest.json.overrides, MAX_JSON_DEPTH));

  for (const { key, entry, place, slot } of listed) {
    if (place.isBundled) continue;
    if (entry.link === true) {
      const target = lock.optionalText(entry, "resolved", key) ?? "";
      // A package's `file:` dependency on a folder of its own comes with its tarball.
      place.isBundled = target.split("/").includes(MODULES);
      if (place.isBundled) continue;
      if (target !== "" && !Object.hasOwn(packages, target)) lock.reportMissing(key, target);
      tree.put(place, { key, needs: [], address: () => `link:${lock.pathOf(target)}` });
    } else if (slot === undefined) {
      if (key.split("/").includes(MODULES)) continue;
      const folder = lock.pathOf(key);
      // npm does not always install what a folder other than a member needs.
      const needs = needsAt(entry, key || ".", members.has(folder), lock);
      tree.put(place, { key: key || ".", needs, folder, address: () => `link:${folder}` });
    } else if (entry.version !== undefined || entry.resolved !== undefined || !mayBeAbsent(entry)) {
      tree.put(place, installed(entry, key, slot, overrides, lock));
    }
  }
}

/** Finds the place of a path such as `packages/a/node_modules/@b/c`. */
function placeFinder(tree: Tree): (key: string) => Pick<Listed, "place" | "slot"> {
  const folders = new Map<TreePlace, Map<string, TreePlace>>();
  const folderOf = (parent: TreePlace, name: string, key: string): TreePlace => {
    const siblings = folders.get(parent) ?? new Map<string, TreePlace>();
    // From outside the root, Node does not see the root's modules.
    const place = siblings.get(name) ?? (name === ".." ? new TreePlace() : tree.below(parent, key));
    folders.set(parent, siblings.set(name, place));
    return place;
  };
  return (key) => {
    let place = tree.root;
    let slot: string | undefined;
    for (const [step, module] of key.matchAll(/node_modules\/((?:@[^/]+\/)?[^/]+)|[^/]+/g)) {
      slot = module;
      place = module === undefined ? folderOf(place, step, key) : tree.moduleOf(place, module, key);
    }
    return { place, slot };
  };
}

/** `inBundle` also marks what the project itself would bundle, which is fetched like anything else. */
function markBundled(listed: readonly Listed[]): void {
  const tarballs = listed.filter(({ slot }) => slot !== undefined);
  const bundlers = new Set<TreePlace | undefined>();
  for (const { entry, place } of tarballs.toSorted((left, right) => left.place.depth - right.place.depth)) {
    place.isBundled = entry.inBundle === true && bundlers.has(place.parent);
    if (place.isBundled || entry.inBundle !== true || bundledNames(entry).length > 0) bundlers.add(place);
  }
}

function installed(entry: JsonObject, key: string, slot: string, overrides: Set<string>, lock: Conversion): TreeEntry {
  // npm 5 and 6 sometimes wrote `"resolved": false`.
  const resolved = typeof entry.resolved === "string" ? entry.resolved : "";
  const address = (requests: readonly TreeRequest[]): string => {
    if (isGit(resolved)) return lock.addressOfCommit(resolved, key);
    if (resolved.startsWith("file:")) return `file:${lock.pathOf(parsePathSpec(resolved)?.path ?? resolved)}`;
    const url = withoutFragment(resolved);
    const isAsked = overrides.has(url) || requests.some(({ spec }) => withoutFragment(spec) === url);
    if (isUrl(url) && isAsked) return url;
    return lock.addressOfVersion(lock.optionalText(entry, "name", key) ?? slot, entry.version, key);
  };
  return { key, needs: needsAt(entry, key, true, lock), integrity: entry.integrity, address };
}

function needsAt(entry: JsonObject, key: string, isComplete: boolean, lock: Conversion): TreeDependency[] {
  const shipped = new Set(bundledNames(entry));
  const promises = isComplete && !mayBeAbsent(entry);
  const needs = needsOf(entry, key, lock).map((need) =>
    promises && !shipped.has(need.slot) ? need : { ...need, isPromised: false },
  );
  // An optional peer may be declared by its entry in `peerDependenciesMeta` alone.
  const slots = new Set(needs.map(({ slot }) => slot));
  const peers = isJsonObject(entry.peerDependenciesMeta) ? Object.keys(entry.peerDependenciesMeta) : [];
  const undeclared = peers.filter((slot) => !slots.has(slot));
  return [...needs, ...undeclared.map((slot) => ({ slot, spec: undefined, isPromised: false }))];
}

/** npm leaves gaps around what it did not install on the machine that wrote the lock. */
function mayBeAbsent({ optional, extraneous }: JsonObject): boolean {
  return optional === true || extraneous === true;
}

function textsIn(value: unknown, depth: number): string[] {
  if (typeof value === "string") return [withoutFragment(value)];
  return isJsonObject(value) && depth > 0 ? Object.values(value).flatMap((inner) => textsIn(inner, depth - 1)) : [];
}

/** Format 1 nests its entries, has none for the root, and keeps any kind of source in `version`. */
function addNested(json: JsonObject, tree: Tree, lock: Conversion): void {
  const manifests = new Map(lock.context.members.map(({ path, manifest }) => [path, manifest]));
  /** `requires` also lists optional dependencies, so any entry may be missing. It lacks a member's development ones. */
  const requiredBy = (entry: JsonObject, key: string, folder: string | undefined): TreeDependency[] => {
    const specs = new Map<string, string | undefined>(folder === "." ? [] : lock.specs(entry, "requires", key));
    const declared = folder === undefined ? [] : (manifests.get(folder)?.dependencies ?? []);
    for (const { slot } of declared) if (!specs.has(slot)) specs.set(slot, undefined);
    // The lock does not say who asked for a peer that npm added, so the edge starts at the package that holds it.
    for (const [slot, { peer }] of lock.entries(entry.dependencies, `"dependencies" of ${quote(key)}`)) {
      if (peer === true && !specs.has(slot)) specs.set(slot, undefined);
    }
    return [...specs].map(([slot, spec]) => ({ slot, spec, isPromised: false }));
  };

  // `Tree` limits the depth, which bounds this recursion.
  const addAll = (parent: TreePlace, { dependencies }: JsonObject, prefix: string, isTarball: boolean): void => {
    for (const [slot, entry] of lock.entries(dependencies, quote(`${prefix}dependencies`))) {
      const key = prefix + slot;
      const place = tree.moduleOf(parent, slot, key);
      // npm 6 also marks what is in a linked folder as bundled.
      place.isBundled = entry.bundled === true && isTarball;
      if (place.isBundled) continue;
      const source = sourceOf(entry, key, slot, lock);
      tree.put(place, { key, needs: requiredBy(entry, key, source.folder), integrity: entry.integrity, ...source });
      addAll(place, entry, `${key}/`, source.folder === undefined && entry.bundled !== true);
    }
  };
  tree.put(tree.root, { key: ".", needs: requiredBy(json, ".", "."), folder: ".", address: () => "link:." });
  addAll(tree.root, json, "", false);
}

function sourceOf(
  entry: JsonObject,
  key: string,
  slot: string,
  lock: Conversion,
): Pick<TreeEntry, "address" | "folder"> {
  const version = lock.text(entry.version, "version", key);
  const repository = [version, entry.resolved].find((text) => typeof text === "string" && isGit(text));
  if (typeof repository === "string") return { address: () => lock.addressOfCommit(repository, key) };
  if (isUrl(version)) return { address: () => withoutFragment(version) };

  const path = parsePathSpec(version)?.path;
  if (path === undefined) {
    const [name, exact] = version.startsWith("npm:") ? splitAtVersion(version.slice("npm:".length)) : [slot, version];
    return { address: () => lock.addressOfVersion(name, exact, key) };
  }
  if (isTarballPath(path)) return { address: (requests) => `file:${requestedPath(path, requests, lock)}` };
  const folder = lock.pathOf(path);
  return { folder, address: () => `link:${folder}` };
}
