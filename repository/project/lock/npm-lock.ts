// Reads the versions that npm locked, so that moving over upgrades nothing.
import { join } from "node:path";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import type { NodeJson, ResolutionJson } from "../../../resolver/resolution.js";
import { ROOT } from "./lock.js";
import { readSides } from "./sides.js";

/** In npm's order of precedence. */
const FILES = ["npm-shrinkwrap.json", "package-lock.json"];
const EDGE_FIELDS = ["dependencies", "optionalDependencies", "peerDependencies", "peerDependenciesMeta"];
const MODULES = "node_modules/";
const DEEPEST_NESTING = 200;
const HINT = "Mend it with `npm install --package-lock-only`, or delete it to take the newest versions.";

/** A package, under the path of its folder. */
interface Placed {
  readonly id: string;
  readonly needs: readonly string[];
}

type Entries = (object: unknown, what: string) => [string, JsonObject][];

/** npm's tree as a graph: none if it has no lock here, and two if that has conflict markers. */
export function readNpmLock(folder: string, manifest: Manifest): ResolutionJson[] {
  for (const path of FILES.map((file) => join(folder, file))) {
    const sides = readSides(path, HINT);
    if (sides.length > 0) return sides.map((json) => graphOfTree(treeOf(json, path), manifest));
  }
  return [];
}

function treeOf(json: unknown, path: string): Map<string, Placed> {
  const invalid = (reason: string): Error => new RookeryError("INVALID_LOCK", `${path}: ${reason}`, { hint: HINT });
  const entries: Entries = (object = {}, what) => {
    if (!isJsonObject(object)) throw invalid(`${what} must be an object`);
    return Object.entries(object).map(([key, entry]) => {
      if (!isJsonObject(entry)) throw invalid(`the entry ${quote(key)} must be an object`);
      if (typeof (entry.version ?? "") !== "string") throw invalid(`the version of ${quote(key)} must be a string`);
      return [key, entry];
    });
  };
  if (!isJsonObject(json)) throw invalid("a lock must be a JSON object");

  const tree = new Map<string, Placed>();
  // Format 1 nests its entries, and writes an alias as the version `npm:name@1.0.0`.
  const addNested = (dependencies: unknown, parent: string, depth: number): void => {
    if (depth > DEEPEST_NESTING) throw invalid(`dependencies are nested more than ${DEEPEST_NESTING} deep`);
    for (const [slot, { version, requires, dependencies: nested }] of entries(dependencies, '"dependencies"')) {
      const place = parent + MODULES + slot;
      if (typeof version === "string") {
        const id = version.startsWith("npm:") ? version.slice("npm:".length) : `${slot}@${version}`;
        tree.set(place, { id, needs: namesIn(requires) });
      }
      addNested(nested, `${place}/`, depth + 1);
    }
  };
  if (json.packages === undefined) addNested(json.dependencies, "", 0);
  for (const [place, entry] of entries(json.packages, '"packages"')) {
    if (place === "" || typeof entry.version !== "string") continue;
    const name = typeof entry.name === "string" ? entry.name : slotAt(place);
    tree.set(place, { id: `${name}@${entry.version}`, needs: EDGE_FIELDS.flatMap((field) => namesIn(entry[field])) });
  }
  return tree;
}

function graphOfTree(tree: ReadonlyMap<string, Placed>, { dependencies }: Manifest): ResolutionJson {
  /** As Node does: in the nearest `node_modules` that has it. */
  const find = (from: string, slot: string): string | undefined => {
    const steps = from === "" ? [] : from.split("/");
    for (let length = steps.length; length >= 0; length--) {
      const place = [...steps.slice(0, length), MODULES + slot].join("/");
      if (tree.has(place)) return place;
    }
    return undefined;
  };
  const nodeAt = (place: string, { id, needs }: Placed): [string, NodeJson] => {
    const edges = needs.map((slot) => [slot, find(place, slot)]).filter(([, target]) => target !== undefined);
    const tags = dependencies.flatMap(({ slot, ranges }) => (place === MODULES + slot ? (ranges[0]?.tag ?? []) : []));
    return [place, { id, tags, dependencies: Object.fromEntries(edges) as Record<string, string> }];
  };
  // The root sees all that is at the top, which also covers the peers that format 1 does not list.
  const root = nodeAt("", { id: ROOT, needs: [...tree.keys()].map(slotAt) });
  return { root: "", nodes: Object.fromEntries([root, ...[...tree].map(([place, placed]) => nodeAt(place, placed))]) };
}

function slotAt(place: string): string {
  return place.split(MODULES).at(-1) ?? place;
}

function namesIn(field: unknown): string[] {
  return isJsonObject(field) ? Object.keys(field) : [];
}
