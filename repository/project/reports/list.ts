import { quote, RookeryError } from "../../../bundle/errors.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { ProjectContext } from "../context.js";
import { chosenGraphOf, openLockedProject } from "./locked-project.js";
import { dependentsIn, forThisPlatform, type MemberGraph, type ReachedEdge, type ReachedNode } from "./member-graph.js";
import { matcherOf } from "./name-matcher.js";
import { withoutNetwork } from "./offline.js";
import type { DependencyList, DependencyListOptions, ListedDependency, ListedNode } from "./report.js";
import { shownSourceOf } from "./sources.js";

export async function list(context: ProjectContext, options: DependencyListOptions): Promise<DependencyList> {
  const { names = [], depth = names.length > 0 ? Infinity : 0 } = options;
  checkListOptions(names, depth);
  const project = await openLockedProject(await withoutNetwork(context), options);
  const graph = await chosenGraphOf(project, options);

  const expanded = withinDepth(graph, depth);
  // What a member runs on is a dev dependency only indirectly, through another member that needs it to develop.
  const onlyDev = new Set(depth === 0 && options.omit?.includes("prod") ? graph.starts : []);
  const allEdgesOf = (node: ReachedNode): ReachedEdge[] =>
    expanded.has(node) ? [...node.dependencies.values()].filter(({ isDev }) => isDev || !onlyDev.has(node)) : [];
  const edges = [...expanded].flatMap(allEdgesOf);
  const matches = names.map((name) => edges.filter(matcherOf(name)));
  const unmatched = names.filter((_, at) => matches[at]?.length === 0);
  const isListed = names.length > 0 ? leadsTo(new Set(matches.flat()), expanded) : () => true;
  const edgesOf = (node: ReachedNode): ReachedEdge[] => allEdgesOf(node).filter(isListed);

  const members = graph.starts.filter((start) => names.length === 0 || edgesOf(start).length > 0);
  const installed = forThisPlatform(graph, project.lock);
  const listed = (node: ReachedNode): ListedNode => ({
    id: node.id.toString(),
    path: node.member?.path,
    source: node.member ? undefined : shownSourceOf(node.locked),
    patch: node.locked.patch?.path,
    deprecated: node.locked.deprecated,
    forOtherPlatform: !installed.has(node),
    dependencies: expanded.has(node)
      ? [...edgesOf(node).map((edge) => listedEdge(node, edge)), ...(names.length > 0 ? [] : missingPeersOf(node))]
      : undefined,
  });
  const nodes = breadthFirst(members, (from) => edgesOf(from).map(({ node }) => node));
  return {
    members: members.map(({ key }) => key),
    nodes: Object.fromEntries([...nodes].map((node) => [node.key, listed(node)])),
    warnings: [...project.warnings, ...unmatched.map((name) => `nothing that is listed matches ${quote(name)}`)],
  };
}

function checkListOptions(names: unknown, depth: number): void {
  if (!Array.isArray(names) || !names.every((name) => typeof name === "string"))
    throw new RookeryError("INVALID_CONFIGURATION", "names must be a list of strings");
  if (depth !== Infinity && !(Number.isInteger(depth) && depth >= 0))
    throw new RookeryError("INVALID_CONFIGURATION", "depth must be a whole number, or Infinity");
}

/** The nodes whose dependencies are listed. */
function withinDepth({ starts }: MemberGraph, depth: number): Set<ReachedNode> {
  const levels = new Map(starts.map((start) => [start, 0]));
  for (const [from, level] of levels) {
    if (level === depth) break;
    for (const { node } of from.dependencies.values()) if (!levels.has(node)) levels.set(node, level + 1);
  }
  return new Set(levels.keys());
}

/** A test for the edges that are a match, or on the way to one. */
function leadsTo(matches: ReadonlySet<ReachedEdge>, nodes: ReadonlySet<ReachedNode>): (edge: ReachedEdge) => boolean {
  const dependents = dependentsIn(nodes);
  const direct = [...nodes].filter(({ dependencies }) => [...dependencies.values()].some((edge) => matches.has(edge)));
  const above = breadthFirst(direct, (node) => dependents.get(node) ?? []);
  return (edge) => matches.has(edge) || above.has(edge.node);
}

function listedEdge({ locked }: ReachedNode, edge: ReachedEdge): ListedDependency {
  const { slot, node, isDev, isOptional, isIfPresent, declared } = edge;
  const [peer = false, unmet = false] = [locked.public?.includes(slot), locked.unmet?.includes(slot)];
  const kinds = locked.otherKinds?.includes(slot) ? declared?.kinds : undefined;
  return { name: slot, key: node.key, dev: isDev, kinds, optional: isOptional || isIfPresent, peer, unmet };
}

function missingPeersOf({ locked: { unmet = [], dependencies } }: ReachedNode): ListedDependency[] {
  const missing = unmet.filter((slot) => !Object.hasOwn(dependencies, slot));
  return missing.map((name) => ({ name, dev: false, optional: false, peer: true, unmet: true }));
}
