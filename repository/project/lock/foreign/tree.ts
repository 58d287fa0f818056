// npm and Bun lock a tree of folders, in which a dependency leads to what Node would find.
import { quote } from "../../../../bundle/errors.js";
import type { JsonObject } from "../../../../bundle/json.js";
import { parsePathSpec } from "../../workspace/path-spec.js";
import type { Conversion } from "./conversion.js";

/** Keeps each lookup short. No file system holds a path this long. */
const MAX_DEPTH = 200;

export interface TreeDependency {
  readonly slot: string;
  readonly spec: string | undefined;
  /** Whether a sound lock must have an entry for this dependency. */
  readonly isPromised: boolean;
}

/** A spec that leads to a package. */
export interface TreeRequest {
  readonly spec: string;
  /** The folder of the manifest that has the spec, from the root. */
  readonly folder: string | undefined;
}

/** What the lock has at one place. */
export interface TreeEntry {
  readonly key: string;
  readonly needs: readonly TreeDependency[];
  /** Its path from the root, if the entry is a folder of the project. */
  readonly folder?: string | undefined;
  readonly integrity?: unknown;
  /** As `LockedEdge` defines it. Only the requests tell a URL from a registry's tarball, or where a path starts. */
  address(requests: readonly TreeRequest[]): string | undefined;
}

/** A folder of the tree. */
export class TreePlace {
  /** What its `node_modules` holds. */
  readonly modules = new Map<string, TreePlace>();
  readonly depth: number;
  entry: TreeEntry | undefined;
  /** Whether it comes inside another package's tarball. */
  isBundled = false;

  constructor(readonly parent?: TreePlace) {
    this.depth = parent ? parent.depth + 1 : 0;
  }
}

export class Tree {
  readonly root = new TreePlace();
  readonly #occupied: [TreePlace, TreeEntry][] = [];

  constructor(private readonly lock: Conversion) {}

  /** A new place within another. */
  below(parent: TreePlace, key: string): TreePlace {
    if (parent.depth === MAX_DEPTH) {
      throw this.lock.invalid(`${quote(key)} is nested more than ${MAX_DEPTH} deep`);
    }
    return new TreePlace(parent);
  }

  /** The place of this name in another's `node_modules`. */
  moduleOf(parent: TreePlace, slot: string, key: string): TreePlace {
    const place = parent.modules.get(slot) ?? this.below(parent, key);
    parent.modules.set(slot, place);
    return place;
  }

  put(place: TreePlace, entry: TreeEntry): void {
    place.entry = entry;
    this.#occupied.push([place, entry]);
  }

  /** Adds every edge and hash to the lock. */
  convert(): void {
    const found: [TreeEntry, TreeDependency, TreeEntry][] = [];
    const requests = new Map<TreeEntry, TreeRequest[]>(this.#occupied.map(([, entry]) => [entry, []]));
    for (const [place, from] of this.#occupied) {
      for (const need of from.needs) {
        const target = find(place, need.slot);
        if (!target && need.isPromised) this.lock.reportMissing(from.key, need.slot);
        if (!target?.entry) continue;
        found.push([from, need, target.entry]);
        if (need.spec !== undefined) requests.get(target.entry)?.push({ spec: need.spec, folder: from.folder });
      }
    }

    const addresses = new Map<TreeEntry, string | undefined>();
    for (const [entry, asked] of requests) {
      const address = entry.address(asked);
      addresses.set(entry, address);
      if (address !== undefined) this.lock.addHash(address, entry.integrity, entry.key);
    }
    for (const [source, { slot, spec }, target] of found) {
      const [from, to] = [addresses.get(source), addresses.get(target)];
      if (from !== undefined && to !== undefined) this.lock.addEdge({ from, slot, to, spec });
    }
  }
}

function find(from: TreePlace, slot: string): TreePlace | undefined {
  for (let place: TreePlace | undefined = from; place; place = place.parent) {
    const found = place.modules.get(slot);
    if (found?.entry || found?.isBundled) return found;
  }
  return undefined;
}

/** What a manifest's fields ask for, as the lock copied them. */
export function needsOf(manifest: JsonObject, key: string, lock: Conversion): TreeDependency[] {
  const optional = new Map(lock.specs(manifest, "optionalDependencies", key));
  const required = ["dependencies", "devDependencies"].flatMap((field) => lock.specs(manifest, field, key));
  const others = [...optional, ...lock.specs(manifest, "peerDependencies", key)];
  return [
    ...required.map(([slot, spec]) => ({ slot, spec, isPromised: !optional.has(slot) })),
    ...others.map(([slot, spec]) => ({ slot, spec, isPromised: false })),
  ];
}

/** The lock copies some paths from the manifest that asked for them. This makes such a path start at the root. */
export function requestedPath(path: string, requests: readonly TreeRequest[], lock: Conversion): string {
  const plain = lock.pathOf(path);
  const request = requests.find(({ spec }) => lock.pathOf(parsePathSpec(spec)?.path ?? spec) === plain);
  return lock.pathOf(path, request?.folder);
}
