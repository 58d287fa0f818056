import { quote, RookeryError } from "../../../bundle/errors.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import type { ProjectContext } from "../context.js";
import { LOCK_FILE } from "../lock/lock.js";
import { selectMembers } from "../workspace/filter.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import { LockedReasons } from "./locked-reasons.js";
import { type LockedProject, openLockedProject } from "./locked-project.js";
import { type MemberGraph, memberGraphOf, reachedBy, type ReachedNode } from "./member-graph.js";
import { matcherOf } from "./name-matcher.js";
import { withoutNetwork } from "./offline.js";
import { pathsFromMembers } from "./paths.js";
import type { ExplainedNode, WhyOptions, WhyReport } from "./report.js";

/** Answers as `Resolution.why` does, in which every path starts at the root, and the root leads to each member. */
export async function why(context: ProjectContext, name: string, options: WhyOptions): Promise<WhyReport> {
  const project = await openLockedProject(await withoutNetwork(context), {}, { converts: false });
  const { workspace } = project.open;
  const graph = installedFor(await selectMembers(workspace, options, context.configuration.cwd), project);
  const found = nodesNamed(name, graph);
  if (found.length === 0) throw absence(name, graph, project);

  const reasons = new LockedReasons(project, graph);
  const root = workspace.root.manifest.id.toString();
  const fromRoot = (path: readonly ReachedNode[], nameOf: (node: ReachedNode) => string): string[] => [
    ...(path[0]?.member?.path === ROOT_PATH ? [] : [root]),
    ...path.map(nameOf),
  ];
  const describe = async (path: readonly ReachedNode[]): Promise<string> => {
    const [dependent, target] = [path.at(-2), path.at(-1)];
    if (!dependent && target?.member?.path === ROOT_PATH) return "It is the root.";
    const asked = dependent && target ? await reasons.askedBy(dependent, target) : "a member";
    return fromRoot(path, labelOf).join(" → ") + (asked === "" ? "" : ` (${asked})`);
  };

  const nodes: ExplainedNode[] = [];
  for (const node of found) {
    const { paths, morePaths } = pathsFromMembers(graph, node);
    const id = node.id.toString();
    nodes.push({
      key: node.member ? id : node.key,
      id,
      paths: paths.map((path) => fromRoot(path, (each) => each.id.toString())),
      morePaths,
      described: await Promise.all(paths.map(describe)),
      ...(await reasons.whyNotNewer(node)),
    });
  }
  return { name, nodes, warnings: project.warnings };
}

/** As in an install, a member that is only depended on has its dev dependencies too. */
function installedFor(members: readonly Member[] | undefined, { lock, open }: LockedProject): MemberGraph {
  const whole = memberGraphOf(lock, open.workspace, open.workspace.members);
  if (!members) return whole;
  const starts = whole.starts.filter(({ member }) => member && members.includes(member));
  return { starts, nodes: reachedBy({ ...whole, starts }, () => true) };
}

function nodesNamed(name: string, { nodes }: MemberGraph): ReachedNode[] {
  const matches = matcherOf(name);
  const edges = [...nodes].flatMap(({ dependencies }) => [...dependencies.values()]);
  const reached = new Set(edges.filter(matches).map(({ node }) => node));
  return [...nodes].filter((node) => reached.has(node) || matches({ slot: node.id.packageName, node }));
}

function absence(name: string, graph: MemberGraph, { open, warnings }: LockedProject): RookeryError {
  const others = new Set(nodesNamed(splitAtVersion(name)[0], graph).map(({ id }) => id.toString()));
  const message = `${quote(name)} is not in the graph of ${open.workspace.root.manifest.id.toString()}`;
  return new RookeryError("BUNDLE_NOT_FOUND", message, {
    lines: warnings,
    hint:
      others.size > 0
        ? `The graph has ${[...others].join(", ")}.`
        : `That is the graph of ${LOCK_FILE}. With --resolve, the storages tell why an optional dependency is left out.`,
  });
}

/** A member that has no name goes by its path. */
function labelOf({ id, member }: ReachedNode): string {
  return member && member.name === undefined && member.path !== ROOT_PATH ? `./${member.path}` : id.toString();
}
