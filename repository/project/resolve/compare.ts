// Compares a new resolution with the lock that it started from.
import { isPeer } from "../../../bundle/dependency.js";
import {
  isRefused,
  isStored,
  type LockedEdge,
  type Refuse,
  ROOT_ADDRESS,
} from "../../../resolver/model/locked-edges.js";
import type { Requirement } from "../../../resolver/model/requirement.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import { layerOf } from "../../fetch/storage.js";
import { type Lock, nameOf } from "../lock/lock.js";
import { addressOfResolved } from "../lock/record.js";

/**
 * Refuses a lock that names a storage which is not configured here, or a public package could replace a private one.
 */
export function checkStorages(
  { root, nodes }: Resolution<BundleLookup>,
  locks: readonly Lock[],
  unlocked: ReadonlySet<string>,
): void {
  const stored = new Map(
    [...nodes.values()].flatMap(({ id, locator }) =>
      locator?.type === "storage" ? [[id.packageName, id] as const] : [],
    ),
  );
  for (const node of locks.flatMap((lock) => Object.values(lock.nodes))) {
    const id = stored.get(nameOf(node));
    if (id && node.storage !== undefined && node.path === undefined && !unlocked.has(node.id))
      layerOf(root.context, node.storage, id);
  }
}

/** A line for each locked edge that still met its range, and yet leads elsewhere now. A refused one was meant to. */
export function movedEdges({ nodes }: Resolution, refuse?: Refuse): string[] {
  const edges = new Map<string, { locked: readonly string[]; targets: Set<string> }>();
  for (const from of nodes.values()) {
    for (const { dependency, node } of from.dependencies.values()) {
      const { slot, locked = [] }: Requirement = dependency;
      // A peer is whatever its dependent has.
      if (isPeer(dependency) && from.locator && from.lentFrom === undefined) continue;
      const subject = `${slot} of ${labelOf(addressOfResolved(from))}`;
      const targets = edges.get(subject)?.targets ?? new Set();
      edges.set(subject, { locked, targets: targets.add(addressOfResolved(node)) });
    }
  }
  return [...edges].flatMap(([subject, { locked, targets }]) => {
    const lost = [...new Set(locked)].filter((to) => isStored(to) && !targets.has(to) && !isRefused(to, refuse));
    return lost.length > 0 ? `${subject} moved from ${lost.join(" and ")} to ${[...targets].join(" and ")}` : [];
  });
}

/** A line for each dependency that another manager's lock has no fitting choice for. */
export function unlockedEdges({ nodes }: Pick<Resolution, "nodes">, theirs: readonly LockedEdge[]): string[] {
  const targets = new Set(theirs.map(({ to }) => to));
  const lines = [...nodes.values()].flatMap((from) =>
    [...from.dependencies.values()].flatMap(({ dependency, node }) => {
      const { slot, spec, locked = [] }: Requirement = dependency;
      const to = addressOfResolved(node);
      // A path has only one possible target, and Yarn's locks do not say what a peer leads to.
      const isPath = to.startsWith("link:") || to.startsWith("file:");
      const isKept =
        locked.some((each) => (isStored(each) ? each === to : to.startsWith(each))) ||
        (isPeer(dependency) && targets.has(to));
      return isPath || isKept
        ? []
        : `${labelOf(addressOfResolved(from))} needs ${slot} ${spec}, which now leads to ${to}`;
    }),
  );
  return [...new Set(lines)];
}

export function labelOf(address: string): string {
  return address === ROOT_ADDRESS ? "the root" : address.replace(/^link:/, "");
}
