// A locked version's manifest, with no request. The registry's may differ from the tarball's, and the lock was made from
// the registry's. So the lock says what the version depends on, and the tarball only adds the ranges.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { type Dependency, isPeer, selectDependencies } from "../../../bundle/dependency.js";
import type { Limits } from "../../../bundle/limits.js";
import { Manifest } from "../../../bundle/manifest.js";
import { platformWith } from "../../../bundle/platform.js";
import { groupedBy } from "../../../resolver/model/graph.js";
import { isStored } from "../../../resolver/model/locked-edges.js";
import type { ContentStore } from "../../../storage/content-store.js";
import { dependencyOf, isNative, type Lock, type LockedNode, nameOf, versionOf } from "../lock/lock.js";
import { addressOfNode } from "../lock/saved.js";

export interface LockedManifest {
  readonly manifest: Manifest;
  /** False if a range is not known, so that the locked versions stand in for it. */
  readonly isExact: boolean;
}

interface LockedSlot {
  readonly slot: string;
  readonly node: LockedNode;
  readonly target: LockedNode;
}

const PLATFORM = platformWith({});

/** `nodes` are those of one version. Undefined if the lock and the store do not tell enough. */
export function lockedManifestOf(
  nodes: readonly [LockedNode, ...LockedNode[]],
  lock: Lock,
  { contentStore, limits }: { readonly contentStore: ContentStore; readonly limits: Limits },
): LockedManifest | undefined {
  const [node] = nodes;
  const packed = packedManifestOf(node, contentStore, limits);
  const { os, cpu, libc, deprecated } = node;
  const withFields = (fields: object): Manifest =>
    Manifest.from(
      { ...packed?.json, ...fields, name: nameOf(node), version: versionOf(node), os, cpu, libc, deprecated },
      { limits },
    );
  // npm's fields cannot say all that this one does.
  if (packed?.json.rookery !== undefined) return { manifest: withFields({}), isExact: true };
  if (node.when ?? node.otherKinds) return undefined;

  const selected = selectDependencies(packed?.dependencies ?? [], ["runtime"], PLATFORM);
  const declared = new Map(selected.map((each) => [each.slot, each]));
  const edges = nodes.flatMap((each) =>
    Object.keys(each.dependencies).flatMap((slot) => {
      const target = dependencyOf(lock, each, slot);
      return target ? { slot, node: each, target } : [];
    }),
  );
  const locked = groupedBy(edges, ({ slot }) => slot);
  const fields: Record<string, Record<string, unknown>> = {};
  const add = (field: string, slot: string, value: unknown): unknown => ((fields[field] ??= {})[slot] = value);
  // A binary for another platform is never stored, and has no peer that the lock would not show.
  let isExact = packed !== undefined || isNative(node);

  for (const [slot, own] of locked) {
    const entry = declared.get(slot);
    const isKept = entry !== undefined && own.every((edge) => leadsTo(entry, edge));
    const spec = isKept ? entry.spec : pinOf(own);
    if (spec === undefined) return undefined;
    isExact &&= isKept;
    const lists = (list: "public" | "optional" | "ifPresent"): boolean =>
      own.some((edge) => edge.node[list]?.includes(slot));
    add(lists("public") ? "peerDependencies" : lists("optional") ? "optionalDependencies" : "dependencies", slot, spec);
    if (isKept ? entry.need === "if-present" : lists("ifPresent"))
      add("peerDependenciesMeta", slot, { optional: true });
  }
  for (const entry of selected.filter(({ slot }) => !locked.has(slot))) {
    if (isPeer(entry)) add("peerDependencies", entry.slot, entry.spec);
    else isExact = false;
    if (entry.need === "if-present") add("peerDependenciesMeta", entry.slot, { optional: true });
  }
  if (!packed && node.unmet) return undefined;
  if (packed && isExact) return { manifest: withFields({}), isExact };
  const none = { dependencies: {}, optionalDependencies: {}, peerDependencies: {}, peerDependenciesMeta: {} };
  return { manifest: withFields({ ...none, bundleDependencies: [], ...fields }), isExact };
}

/** Undefined if the store lacks it, or it is damaged. The bundle's other files are not looked at. */
function packedManifestOf(
  { integrity = "" }: LockedNode,
  store: ContentStore,
  limits: Limits,
): Pick<Manifest, "json" | "dependencies"> | undefined {
  const file = store.folder.indexOf(integrity)?.files.find(({ path }) => path === "package.json");
  if (!file) return undefined;
  try {
    const bytes = readFileSync(file.location);
    if (createHash("sha256").update(bytes).digest("hex") !== file.digest) return undefined;
    const manifest = Manifest.parse(bytes, { limits });
    return { json: manifest.json, dependencies: manifest.dependencies };
  } catch {
    return undefined;
  }
}

/** Whether the entry is of the edge's kind, and allows its target. A peer is whatever its dependent has. */
function leadsTo(entry: Dependency, { slot, node, target }: LockedSlot): boolean {
  if (isPeer(entry) !== (node.public?.includes(slot) ?? false)) return false;
  if ((entry.need === "optional") !== (node.optional?.includes(slot) ?? false)) return false;
  const version = versionOf(target);
  if (!isStored(addressOfNode(target))) return true;
  if (isPeer(entry) && node.unmet?.includes(slot)) return true;
  const fits = entry.ranges.every((range) => range.tag ?? range.includes(version, { anyPrerelease: isPeer(entry) }));
  return fits && (isPeer(entry) || (entry.ranges.length > 0 && entry.name === nameOf(target)));
}

/** A spec that allows only these targets. Undefined if none would be recorded as they are. */
function pinOf(edges: readonly LockedSlot[]): string | undefined {
  const [first] = edges;
  if (!first) return undefined;
  const name = nameOf(first.target);
  const isPlain = ({ target }: LockedSlot): boolean =>
    isStored(addressOfNode(target)) && nameOf(target) === name && !target.tags;
  if (!edges.every(isPlain)) return undefined;
  const range = [...new Set(edges.map(({ target }) => versionOf(target)))].join(" || ");
  return name === first.slot ? range : `npm:${name}@${range}`;
}
