// Reads the lock that a workspace has, ours or another manager's, and tells the resolver of it.
import { join } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { strongestFirst } from "../../../bundle/integrity.js";
import { ownField } from "../../../bundle/json.js";
import { type LockedEdge, NOWHERE } from "../../../resolver/model/locked-edges.js";
import type { Workspace } from "../workspace/workspace.js";
import { readLockSides } from "./file.js";
import type { ForeignLock } from "./foreign/foreign-lock.js";
import { meansMember } from "./inputs.js";
import {
  addressAt,
  FOREIGN_LOCK_FILES,
  locatorOf,
  type Lock,
  type LockedNode,
  type LockInputs,
  projectPathOf,
  projectsOf,
} from "./lock.js";

export interface SavedLock {
  /** What `rookery.lock` holds: nothing, one lock, or the two sides of a merge conflict. */
  readonly sides: readonly Lock[];
  /** Another manager's lock, if one is to be imported. Its edges then count, and not the edges of `sides`. */
  readonly foreign: ForeignLock | undefined;
}

/** Another manager's lock is read if there is no `rookery.lock`, or if `importing` is true or the path of a file. */
export async function readSavedLock(workspace: Workspace, importing: boolean | string = false): Promise<SavedLock> {
  const { folder: root, members, policy, reads } = workspace;
  const sides = importing === false ? readLockSides(root, reads) : readableSidesIn(workspace);
  if (sides.length > 0 && importing === false) return { sides, foreign: undefined };

  const present = FOREIGN_LOCK_FILES.filter((file) => reads.track(join(root, file)));
  if (present.length === 0 && typeof importing !== "string") {
    if (!importing) return { sides, foreign: undefined };
    throw new RookeryError("NOT_FOUND", `${root} has no lock of another manager`, {
      hint: `Name the file, if it is none of ${FOREIGN_LOCK_FILES.join(", ")}.`,
    });
  }
  const { readForeignLock } = await import("./foreign/read.js");
  const file = typeof importing === "string" ? importing : undefined;
  return { sides, foreign: await readForeignLock({ root, members, manager: policy.manager }, file) };
}

/** An import replaces `rookery.lock`, so a damaged one is ignored. One of a newer format is still an error. */
function readableSidesIn({ folder, reads }: Workspace): Lock[] {
  try {
    return readLockSides(folder, reads);
  } catch (error) {
    if (error instanceof RookeryError && error.code === "INVALID_LOCK") return [];
    throw error;
  }
}

/**
 * The lock's choices, for the resolver. Given the current `inputs`, what a member's changed spec made stale is left
 * out.
 */
export function edgesOf({ sides, foreign }: SavedLock, inputs?: LockInputs): LockedEdge[] {
  return foreign ? [...foreign.edges] : sides.flatMap((lock) => edgesIn(lock, inputs ?? lock));
}

/** The hashes that each address is locked to, strongest first. Both sides of a conflict may have one. */
export function hashesOf({ sides, foreign }: SavedLock): Map<string, string[]> {
  const hashes = new Map<string, string[]>();
  for (const node of sides.flatMap(({ nodes }) => Object.values(nodes))) {
    // A path's content is expected to change.
    if (node.integrity === undefined || node.path !== undefined) continue;
    hashes.set(addressOfNode(node), [...(hashes.get(addressOfNode(node)) ?? []), node.integrity].sort(strongestFirst));
  }
  for (const [address, theirs] of foreign?.hashes ?? []) {
    // An import replaces our hash, but never with a weaker one.
    const stronger = hashes.get(address)?.filter((ours) => strongestFirst(ours, theirs) < 0) ?? [];
    hashes.set(address, [...stronger, theirs]);
  }
  return hashes;
}

export function addressOfNode(node: LockedNode): string {
  return addressAt(node.id, locatorOf(node));
}

function edgesIn(lock: Lock, inputs: LockInputs): LockedEdge[] {
  const [then, now] = [projectsOf(lock), projectsOf(inputs)];
  return Object.entries(lock.nodes).flatMap(([own, node]) => {
    const from = addressOfNode(node);
    const path = projectPathOf(lock, node);
    const specOf = (projects: typeof now, slot: string): string | undefined =>
      path === undefined ? undefined : ownField(projects.get(path) ?? {}, slot);
    const missing = (node.unmet ?? []).filter((slot) => !Object.hasOwn(node.dependencies, slot));
    return [
      ...Object.entries(node.dependencies).flatMap(([slot, key]) => {
        const target = ownField(lock.nodes, key);
        if (!target || meansMember(specOf(then, slot)) !== meansMember(specOf(now, slot))) return [];
        const needed =
          path !== undefined && specOf(then, slot) === specOf(now, slot) && !node.ifPresent?.includes(slot);
        const nodes = { from: own, to: key, isPublic: node.public?.includes(slot) ?? false };
        const edge = { from, slot, to: addressOfNode(target), unmet: node.unmet?.includes(slot), needed, nodes };
        return target.tags?.map((spec) => ({ ...edge, spec })) ?? edge;
      }),
      ...missing.flatMap((slot) =>
        specOf(then, slot) === specOf(now, slot) ? { from, slot, to: NOWHERE, unmet: true } : [],
      ),
    ];
  });
}
