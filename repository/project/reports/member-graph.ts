// The part of a lock that some members need, on every platform. `graphOf` gives what one platform installs.
import type { DeclaredDependency } from "../../../bundle/dependency.js";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { failedCondition, platformWith } from "../../../bundle/platform.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { appliesOn } from "../lock/graph.js";
import { keyOfProject, type Lock, type LockedNode, projectPathOf } from "../lock/lock.js";
import { dependenciesOfMember } from "../workspace/declared.js";
import type { Member } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";

export interface ReachedNode {
  /** Its key in the lock. */
  readonly key: string;
  /** A member's has the version of its manifest, which the lock need not know. */
  readonly id: BundleIdentifier;
  readonly locked: LockedNode;
  readonly member: Member | undefined;
  /** By slot. */
  readonly dependencies: ReadonlyMap<string, ReachedEdge>;
}

export interface ReachedEdge {
  readonly slot: string;
  readonly node: ReachedNode;
  /** Not needed to run the dependent: of the kind `dev`, or of one that is never installed, such as `build`. */
  readonly isDev: boolean;
  readonly isOptional: boolean;
  /** An optional peer. It brings nothing into the graph, and leads only to what is there anyway. */
  readonly isIfPresent: boolean;
  /** What a member's manifest asks for. The lock does not know what a bundle asks for. */
  readonly declared: DeclaredDependency | undefined;
}

export interface MemberGraph {
  /** The chosen members, as far as the lock has them. */
  readonly starts: readonly ReachedNode[];
  /** Those and all that they need, nearest first. */
  readonly nodes: ReadonlySet<ReachedNode>;
}

/** Without `prod`, the chosen members' `dev` dependencies remain, with all that they need. */
export type OmittedKind = "prod" | "dev" | "optional";

/** A member that is only depended on brings what it needs to run, and not what its authors need. */
export function memberGraphOf(
  lock: Lock,
  workspace: Workspace,
  members: readonly Member[],
  omit: readonly OmittedKind[] = [],
): MemberGraph {
  const all = new Map(
    Object.entries(lock.nodes).map(([key, locked]) => {
      const path = projectPathOf(lock, locked);
      const member = path === undefined ? undefined : workspace.at(path);
      const id = member?.manifest.id ?? BundleIdentifier.parse(locked.id);
      return [key, { key, id, locked, member, dependencies: new Map<string, ReachedEdge>() }];
    }),
  );
  const starts = new Set<ReachedNode>(members.flatMap(({ path }) => all.get(keyOfProject(lock, path)) ?? []));
  const isWanted = (from: ReachedNode, { isDev, isOptional }: ReachedEdge): boolean => {
    if (isOptional && omit.includes("optional")) return false;
    return !isDev || (!omit.includes("dev") && (starts.has(from) || !from.member));
  };
  const edges = new Map<ReachedNode, ReachedEdge[]>();
  for (const from of all.values()) {
    const wanted = edgesFrom(from, all, workspace).filter((edge) => isWanted(from, edge));
    edges.set(from, wanted);
  }
  const needsOf = (from: ReachedNode): ReachedNode[] => targetsOf(edges.get(from) ?? []);
  if (omit.includes("prod")) {
    const devEdgesOf = (start: ReachedNode): ReachedEdge[] => edges.get(start)?.filter(({ isDev }) => isDev) ?? [];
    // A member that another's development needs still brings what it runs on.
    const forDevelopment = breadthFirst(targetsOf([...starts].flatMap(devEdgesOf)), needsOf);
    for (const start of starts) if (!forDevelopment.has(start)) edges.set(start, devEdgesOf(start));
  }

  const nodes = breadthFirst(starts, needsOf);
  for (const from of all.values()) {
    for (const edge of edges.get(from) ?? []) if (nodes.has(edge.node)) from.dependencies.set(edge.slot, edge);
  }
  return { starts: [...starts], nodes };
}

/** The nodes that the starts reach by the edges that pass the test. */
export function reachedBy(
  { starts }: MemberGraph,
  follows: (edge: ReachedEdge, from: ReachedNode) => boolean,
): Set<ReachedNode> {
  return breadthFirst(starts, (from) =>
    targetsOf([...from.dependencies.values()].filter((edge) => follows(edge, from))),
  );
}

/** The nodes that are not only for other platforms than this one. */
export function forThisPlatform(graph: MemberGraph, lock: Lock): Set<ReachedNode> {
  const platform = platformWith({ node: lock.node });
  return reachedBy(
    graph,
    ({ slot, node }, { locked }) => appliesOn(platform, locked, slot) && !failedCondition(node.locked, platform),
  );
}

/** For each node, those that depend on it. */
export function dependentsIn(nodes: Iterable<ReachedNode>): Map<ReachedNode, ReachedNode[]> {
  const dependents = new Map<ReachedNode, ReachedNode[]>();
  for (const from of nodes) {
    for (const { node } of from.dependencies.values()) {
      if (dependents.get(node)?.push(from) === undefined) dependents.set(node, [from]);
    }
  }
  return dependents;
}

function targetsOf(edges: readonly ReachedEdge[]): ReachedNode[] {
  return edges.flatMap(({ node, isIfPresent }) => (isIfPresent ? [] : node));
}

/** An edge to a node that the lock lacks is left out. That is drift, which `driftOf` names. */
function edgesFrom(
  { locked, member }: ReachedNode,
  nodes: ReadonlyMap<string, ReachedNode>,
  workspace: Workspace,
): ReachedEdge[] {
  const written = member ? dependenciesOfMember(member, workspace) : [];
  const forRuntime = written.filter(({ kinds, need }) => kinds.includes("runtime") && need !== "if-present");
  const runtimeSlots = new Set(forRuntime.map(({ slot }) => slot));
  const bySlot = new Map(written.map((each) => [each.slot, each]));
  return Object.entries(locked.dependencies).flatMap(([slot, key]) => {
    const [node, declared] = [nodes.get(key), bySlot.get(slot)];
    if (!node) return [];
    const isIn = (slots: readonly string[] = []): boolean => slots.includes(slot);
    const isIfPresent = isIn(locked.ifPresent);
    const isDev = isIn(locked.otherKinds) || (declared !== undefined && !isIfPresent && !runtimeSlots.has(slot));
    return { slot, node, isDev, isOptional: isIn(locked.optional), isIfPresent, declared };
  });
}
