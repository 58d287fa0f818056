import { isPeer } from "../../../bundle/dependency.js";
import { hashesDiffer, strongestFirst } from "../../../bundle/integrity.js";
import { ownField } from "../../../bundle/json.js";
import type { Patch } from "../../../bundle/locator.js";
import type { PlatformCondition } from "../../../bundle/platform.js";
import type { ResolvedEdge, ResolvedNode } from "../../../resolver/model/node.js";
import type { Requirement } from "../../../resolver/model/requirement.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import { isMemberSlot } from "../../../resolver/model/workspace-source.js";
import { deprecationOf } from "../deprecations.js";
import { ROOT_PATH } from "../workspace/member.js";
import { otherKindsIn } from "../workspace/other-kinds.js";
import {
  addressAt,
  fieldsOf,
  keyOfProject,
  type Lock,
  LOCK_VERSION,
  type LockedCondition,
  type LockedNode,
  type LockInputs,
  PLATFORM_PARTS,
  projectsOf,
  ROOT,
  sortedRecord,
} from "./lock.js";

/** What goes into a lock apart from its inputs and the resolution. */
export interface Provenance extends Pick<Lock, "node" | "ownScripts" | "importedFrom"> {
  /** The patch of each address. */
  readonly patches: ReadonlyMap<string, Patch>;
  /** The hashes that were locked before, by address, strongest first. */
  readonly hashes: ReadonlyMap<string, readonly string[]>;
  readonly isAccepted: (node: ResolvedNode, unmetPeer: string) => boolean;
}

export function addressOfResolved({ id, locator }: ResolvedNode): string {
  return addressAt(id.toString(), locator);
}

/** The lock of a resolution that was made for `inputs`. */
export function recordLock({ root, nodes }: Resolution, inputs: LockInputs, provenance: Provenance): Lock {
  const { node: nodeVersion, ownScripts, importedFrom, patches, hashes, isAccepted } = provenance;
  const projects = projectsOf(inputs);
  const pathOf = (node: ResolvedNode): string | undefined => {
    if (node === root) return ROOT_PATH;
    return node.locator?.type === "link" && projects.has(node.locator.path) ? node.locator.path : undefined;
  };
  const keyOf = (node: ResolvedNode): string => {
    const path = pathOf(node);
    if (path !== undefined) return keyOfProject({ root: ROOT }, path);
    return node.key === ROOT ? `${ROOT}~0` : node.key;
  };

  const tags = new Map<ResolvedNode, Set<string>>();
  const askedByRange = new Set<ResolvedNode>();
  for (const from of nodes.values()) {
    const specs = projects.get(pathOf(from) ?? "");
    for (const { dependency, node } of from.dependencies.values()) {
      const { slot, spec, ranges, overridden }: Requirement = dependency;
      if (ranges.length > 0 && (!specs || overridden)) askedByRange.add(node);
      // A tag that `add` resolved by, and then replaced with a range, is not recorded.
      const isAsked = !specs || overridden === true || ownField(specs, slot)?.includes(spec) === true;
      const words = node.locator?.type === "git" ? [spec] : ranges.flatMap(({ tag }) => tag ?? []);
      const isKept = isAsked && (!isPeer(dependency) || specs !== undefined);
      for (const word of isKept ? words : []) tags.set(node, (tags.get(node) ?? new Set<string>()).add(word));
    }
  }

  const idOf = (node: ResolvedNode): string => {
    if (node === root) return ROOT;
    return pathOf(node) === undefined || askedByRange.has(node) ? node.id.toString() : `${node.id.packageName}@0.0.0`;
  };
  const record = (node: ResolvedNode): LockedNode => {
    const { locator, manifest, unmet } = node;
    const edges = Object.entries(sortedRecord(node.dependencies)).filter(([slot]) => !isMemberSlot(slot));
    const slotsWhere = (test: (dependency: ResolvedEdge["dependency"]) => boolean): string[] =>
      edges.filter(([, { dependency }]) => test(dependency)).map(([slot]) => slot);
    const when = edges.flatMap(([slot, { dependency }]) =>
      dependency.conditions ? [[slot, dependency.conditions.map(conditionOf)] as const] : [],
    );
    const [integrity, patch] = [hashToKeep(node, hashes), patches.get(addressOfResolved(node))];
    const others = otherKindsIn(manifest, pathOf(node) !== undefined);
    const deprecated = locator?.type === "storage" && deprecationOf(manifest);
    return {
      id: idOf(node),
      ...fieldsOf(locator),
      ...(integrity !== undefined && { integrity }),
      ...(patch && { patch }),
      ...(deprecated && { deprecated }),
      ...(pathOf(node) === undefined && conditionOf(manifest.platform)),
      dependencies: Object.fromEntries(edges.map(([slot, edge]) => [slot, keyOf(edge.node)])),
      ...filled({
        public: slotsWhere(({ visibility }) => visibility === "public"),
        optional: slotsWhere(({ need }) => need === "optional"),
        ifPresent: slotsWhere(({ need }) => need === "if-present"),
        otherKinds: slotsWhere(({ slot }) => others.some((each) => each.slot === slot)),
        unmet: unmet.toSorted(),
        accepted: unmet.filter((slot) => isAccepted(node, slot)).sort(),
        tags: [...(tags.get(node) ?? [])].sort(),
      }),
      ...(when.length > 0 && { when: Object.fromEntries(when) }),
    };
  };
  return {
    lockVersion: LOCK_VERSION,
    node: nodeVersion,
    ...(ownScripts === false && { ownScripts }),
    ...(importedFrom !== undefined && { importedFrom }),
    ...inputs,
    root: ROOT,
    nodes: sortedRecord([...nodes.values()].map((node) => [keyOf(node), record(node)])),
  };
}

/**
 * The strongest hash that was locked stays, whatever algorithm the storage offers now. Where a conflict left several
 * that are as strong, the storage's decides.
 */
export function hashToKeep(node: ResolvedNode, hashes: Provenance["hashes"]): string | undefined {
  const { locator, integrity } = node;
  if (integrity === undefined || locator?.type !== "storage") return integrity;
  const locked = hashes.get(addressOfResolved(node)) ?? [];
  const [strongest = integrity] = locked;
  const isConfirmed = locked.some((hash) => strongestFirst(hash, integrity) === 0 && !hashesDiffer(hash, integrity));
  return isConfirmed && strongestFirst(integrity, strongest) === 0 ? integrity : strongest;
}

function conditionOf(condition: PlatformCondition): LockedCondition {
  return filled(Object.fromEntries(PLATFORM_PARTS.map((part) => [part, condition[part] ?? []])));
}

function filled(lists: Record<string, readonly string[]>): Record<string, readonly string[]> {
  return Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length > 0));
}
