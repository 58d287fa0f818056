// Which members need which, by their manifests alone. No lock is read.
import { stronglyConnected } from "../../../resolver/model/graph.js";
import { dependenciesOfMember } from "./declared.js";
import type { Member } from "./member.js";
import { memberMeantBy } from "./member-links.js";
import type { Workspace } from "./workspace.js";

/** The members that this one declares, in any field. */
export function membersNeededBy(member: Member, workspace: Workspace): Member[] {
  return dependenciesOfMember(member, workspace).flatMap((entry) => memberMeantBy(workspace, entry, member) ?? []);
}

/**
 * The members and all that they need, in groups, each after the groups that it needs. A group of several is a cycle,
 * and has the workspace's order.
 */
export function groupsInDependencyOrder(members: readonly Member[], workspace: Workspace): Member[][] {
  const groups = stronglyConnected(members, (member) => membersNeededBy(member, workspace));
  return groups.map((group) => group.sort((a, b) => (a.path < b.path ? -1 : 1)));
}

/** Each member after those that it needs, even by way of one that is not in the list. */
export function inDependencyOrder(members: readonly Member[], workspace: Workspace): Member[] {
  const wanted = new Set(members);
  return groupsInDependencyOrder(members, workspace)
    .flatMap((group) => inRuntimeOrder(group, workspace))
    .filter((member) => wanted.has(member));
}

/** A cycle is often only one of devDependencies. Within it, what users install still comes first. */
function inRuntimeOrder(cycle: readonly Member[], workspace: Workspace): Member[] {
  const inCycle = new Set(cycle);
  const installedWith = (member: Member): Member[] =>
    dependenciesOfMember(member, workspace)
      .flatMap((entry) => (entry.kinds.includes("runtime") && memberMeantBy(workspace, entry, member)) || [])
      .filter((each) => inCycle.has(each));
  return stronglyConnected(cycle, installedWith).flat();
}
