import { isPeer } from "../../../bundle/dependency.js";
import type { PlatformCondition } from "../../../bundle/platform.js";
import type { ResolvedEdge, ResolvedNode } from "../../../resolver/node.js";
import type { Resolution } from "../../../resolver/resolution.js";
import {
  type Condition,
  type Lock,
  LOCK_VERSION,
  type LockedNode,
  PLATFORM_PARTS,
  type Request,
  ROOT,
  sortedRecord,
} from "./lock.js";
import { pathIn } from "./request.js";

/** The lock of a resolution that was made for `request`, with `engines` judged by `nodeVersion`. */
export function recordLock({ root, nodes }: Resolution, request: Request, nodeVersion: string, folder: string): Lock {
  const keyOf = (node: ResolvedNode): string => (node === root ? ROOT : node.key === ROOT ? `${ROOT}~0` : node.key);
  const paths = new Map<string, string | undefined>();
  for (const { dependency, node } of root.dependencies.values()) {
    // As it is written, since where links on the way lead differs from machine to machine.
    const path = pathIn(dependency.spec, folder);
    if (path !== undefined) paths.set(originOf(node), path);
  }

  const tags = new Map<ResolvedNode, Set<string>>();
  for (const { dependency, node } of [...nodes.values()].flatMap(({ dependencies }) => [...dependencies.values()])) {
    for (const { tag } of isPeer(dependency) ? [] : dependency.ranges) {
      if (tag !== undefined) tags.set(node, (tags.get(node) ?? new Set<string>()).add(tag));
    }
  }

  const record = (node: ResolvedNode): LockedNode => {
    const { id, storage, integrity, manifest, unmet } = node;
    const edges = Object.entries(sortedRecord(node.dependencies));
    const slotsWhere = (test: (dependency: ResolvedEdge["dependency"]) => boolean): string[] =>
      edges.filter(([, { dependency }]) => test(dependency)).map(([slot]) => slot);
    const when = edges.flatMap(([slot, { dependency }]) =>
      dependency.conditions ? [[slot, dependency.conditions.map(conditionOf)] as const] : [],
    );
    const path = paths.get(originOf(node));
    return {
      id: node === root ? ROOT : id.toString(),
      ...(storage !== undefined && { storage }),
      ...(path !== undefined && { path }),
      ...(integrity !== undefined && { integrity }),
      ...(node !== root && conditionOf(manifest.platform)),
      dependencies: Object.fromEntries(edges.map(([slot, edge]) => [slot, keyOf(edge.node)])),
      ...filled({
        public: slotsWhere(({ visibility }) => visibility === "public"),
        optional: slotsWhere(({ need }) => need === "optional"),
        ifPresent: slotsWhere(({ need }) => need === "if-present"),
        unmet: unmet.toSorted(),
        tags: [...(tags.get(node) ?? [])].sort(),
      }),
      ...(when.length > 0 && { when: Object.fromEntries(when) }),
    };
  };
  return {
    lockVersion: LOCK_VERSION,
    node: nodeVersion,
    ...request,
    root: ROOT,
    nodes: sortedRecord([...nodes.values()].map((node) => [keyOf(node), record(node)])),
  };
}

/** Alike for the nodes that one bundle has in several domains. */
function originOf({ id, storage, integrity, lentFrom }: ResolvedNode): string {
  return [id, storage, integrity, lentFrom].join(" ");
}

function conditionOf(condition: PlatformCondition): Condition {
  return filled(Object.fromEntries(PLATFORM_PARTS.map((part) => [part, condition[part] ?? []])));
}

function filled(lists: Record<string, readonly string[]>): Record<string, readonly string[]> {
  return Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length > 0));
}
