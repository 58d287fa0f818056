// The steps of an install that follow the lock: fetch, and lay out.
import { RookeryError } from "../../bundle/errors.js";
import { breadthFirst } from "../../resolver/model/graph.js";
import type { BundleLookup } from "../../storage/lookup.js";
import { refuseReplaced } from "../fetch/storage.js";
import { forEachAtOnce } from "../layout/contents.js";
import type { LayoutNode } from "../layout/layout-node.js";
import { dependenciesOf } from "../layout/layout-plan.js";
import { laidOutMembers } from "../layout/node-modules/former-members.js";
import { type InstallChanges, installGraph, type WorkspaceGraph } from "../layout/node-modules/install-graph.js";
import { graphOf } from "./lock/graph.js";
import { LOCK_FILE } from "./lock/lock.js";
import type { OpenWorkspace } from "./open.js";
import type { InstallOptions } from "./options.js";
import type { LockedWorkspace } from "./resolve/lock-workspace.js";
import { unmetPeersAmong } from "./resolve/peer-warnings.js";
import { editsByScripts } from "./scripts/edited-bundles.js";
import type { Member } from "./workspace/member.js";
import type { Workspace } from "./workspace/workspace.js";

/** The part of a lock that one install puts on disk. */
export interface Installation {
  readonly graph: WorkspaceGraph;
  /** The same for the selected members alone. */
  readonly selected: WorkspaceGraph;
  /** All its nodes but the members. */
  readonly bundles: readonly LayoutNode[];
  readonly unmet: readonly string[];
  /** Whether the same files will always give the same. */
  readonly isReproducible: boolean;
}

/** Refuses what cannot be installed, while no file has changed yet. */
export async function planInstallation(
  { lock, workspace }: LockedWorkspace,
  selection: readonly Member[] | undefined,
  lookup: BundleLookup,
  options: InstallOptions,
): Promise<Installation> {
  const selected = graphOf(lock, workspace, { ...options, members: selection });
  // A member that is installed already would be left with links to what is no longer there.
  const wasLaidOut = selection && laidOutMembers(workspace.folder);
  const installed = workspace.members.filter(({ folder }) => wasLaidOut?.(folder));
  const graph = selection ? graphOf(lock, workspace, { ...options, members: [...selection, ...installed] }) : selected;
  const projects = new Set([graph.root, ...graph.members]);
  const nodes = [...breadthFirst(projects, dependenciesOf)];
  const bundles = nodes.filter((node) => !projects.has(node));
  await refuseReplaced(bundles, lookup);

  const keys = nodes.map(({ key }) => key);
  const refused = options.strictPeers ? unmetPeersAmong(keys, lock, { accepted: true }) : [];
  if (refused.length > 0) {
    throw new RookeryError("UNSATISFIABLE", [`${LOCK_FILE} does not have strict peers:`, ...refused].join("\n  "), {
      hint: "`rookery update --strict-peers` looks for versions that fit.",
    });
  }
  const isReproducible = bundles.every((node) => isFixed(node, lookup));
  return { graph, selected, bundles, unmet: unmetPeersAmong(keys, lock, { accepted: false }), isReproducible };
}

/** Only the content shows whether a patch applies, or a hash is right that no storage has. A lock must wait for that. */
export async function fetchUnverified(
  { contents }: OpenWorkspace,
  { resolution }: LockedWorkspace,
  { bundles }: Installation,
): Promise<void> {
  const offered = new Set(Array.from(resolution?.nodes.values() ?? [], ({ integrity }) => integrity));
  const unproven = bundles.filter(
    ({ patch, integrity }) => patch !== undefined || (integrity !== undefined && !offered.has(integrity)),
  );
  await forEachAtOnce(unproven, contents.fetching.signal, contents.of);
}

export async function layOutWorkspace(
  { context, contents }: OpenWorkspace,
  workspace: Workspace,
  { graph, bundles }: Installation,
): Promise<InstallChanges & { warnings: string[] }> {
  const { layout, hoist } = workspace.policy;
  const { forLayout, allowance } = contents;
  const edits = editsByScripts(workspace);
  const warnings = [...edits.warnings];
  const changes = await installGraph(graph, {
    ...forLayout,
    ...{ folder: workspace.folder, leases: context.contentStore.leases, layout },
    // patch-package looks for each at the top.
    hoist: { ...hoist, projects: [...hoist.projects, ...edits.byName.keys()] },
    atRoot: membersAtRoot(graph, workspace),
    editsOf: ({ id }) => edits.byName.get(id.packageName),
    onScriptsSkipped(ids) {
      warnings.push(allowance.skipped(ids, bundles));
      forLayout.onScriptsSkipped?.(ids);
    },
    onSplitPeer: ({ id, between }) =>
      warnings.push(`the hoisted layout needs two folders for the peer ${id}, which ${between.join(" and ")} share`),
    onLeftOut: (id, failure) => warnings.push(`${id} is optional, and is left out: ${failure.message}`),
  });
  return { ...changes, warnings: [...contents.warnings, ...warnings] };
}

/** npm, Yarn and Bun put every member in the root's node_modules, and their repositories count on it. */
function membersAtRoot({ members }: WorkspaceGraph, workspace: Workspace): Map<string, LayoutNode> {
  const linked = workspace.policy.linkMembers === "deep" ? members : [];
  return new Map(
    linked.flatMap((node) => {
      const [member, another] = workspace.named(node.id.packageName);
      return member?.folder === node.lentFrom && !another ? [[node.id.packageName, node] as const] : [];
    }),
  );
}

/** A local or params bundle may be replaced while every file of the workspace stays the same. */
function isFixed({ locator }: LayoutNode, lookup: BundleLookup): boolean {
  if (locator?.type !== "storage") return true;
  return lookup.layers.some(({ storage, settings }) => storage.name === locator.storage && settings.type === "server");
}
