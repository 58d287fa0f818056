import { isPeer } from "../../../bundle/dependency.js";
import { listOf } from "../../../resolver/explain/wording.js";
import { directDependency, type Lock, type LockedNode, nodeOfProject, projectPathOf } from "../lock/lock.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";

const MAX_NAMED = 3;

/** A member is one folder, and so has one copy of each peer. Gives a warning where its dependents have another copy. */
export function splitPeersIn(lock: Lock, workspace: Workspace): string[] {
  const seenBy = (path: string, slot: string): LockedNode | undefined =>
    directDependency(lock, path, slot) ?? directDependency(lock, ROOT_PATH, slot);
  const keys = new Map(Object.entries(lock.nodes).map(([key, node]) => [node, key]));
  const splits = new Map<string, { members: Set<string>; dependents: Set<string>; copies: string[]; slot: string }>();
  for (const dependent of workspace.members) {
    for (const key of Object.values(nodeOfProject(lock, dependent.path)?.dependencies ?? {})) {
      const node = lock.nodes[key];
      const member = node && workspace.at(projectPathOf(lock, node) ?? "");
      if (!member) continue;
      for (const slot of sharedNamesOf(member)) {
        const [ours, theirs] = [seenBy(dependent.path, slot), seenBy(member.path, slot)];
        if (!ours || !theirs || ours === theirs) continue;
        // Two nodes of one version are told apart by their keys.
        const copies = [theirs, ours].map((copy) => (ours.id === theirs.id ? (keys.get(copy) ?? "") : copy.id));
        const split = splits.get(copies.join()) ?? { members: new Set(), dependents: new Set(), copies, slot };
        splits.set(copies.join(), split);
        split.members.add(workspace.labelOf(member));
        split.dependents.add(workspace.labelOf(dependent));
      }
    }
  }
  return Array.from(splits.values(), ({ members, dependents, copies: [theirs, ours], slot }) => {
    return `two copies of the peer ${slot}: ${theirs ?? ""} in ${shortList(members)}, and ${ours ?? ""} in the dependent ${shortList(dependents)}`;
  });
}

/**
 * A member's peers and public dependencies. A name that is in `dependencies` as well is private, and does not count.
 */
function sharedNamesOf({ manifest: { dependencies } }: Member): string[] {
  const own = new Set(
    dependencies.flatMap((each) => (each.npm && !isPeer(each) && each.kinds.includes("runtime") ? each.slot : [])),
  );
  return dependencies.flatMap(({ slot, visibility }) => (visibility === "public" && !own.has(slot) ? slot : []));
}

function shortList(labels: ReadonlySet<string>): string {
  const more = labels.size - MAX_NAMED;
  return listOf([...[...labels].slice(0, MAX_NAMED), ...(more > 0 ? [`${more} more`] : [])]);
}
