// The steps of an install that come after the lock: choose what to install, fetch it, and lay it out.
import { RookeryError } from "../../bundle/errors.js";
import type { HeldLock } from "../../concurrency/file-lock.js";
import { breadthFirst } from "../../resolver/model/graph.js";
import type { BundleLookup } from "../../storage/lookup.js";
import { isAbsence } from "../fetch/fetch.js";
import { refuseReplaced } from "../fetch/storage.js";
import { forEachConcurrently, hasContent } from "../layout/contents.js";
import type { LayoutNode } from "../layout/layout-node.js";
import { dependenciesOf } from "../layout/layout-plan.js";
import { laidOutMembers } from "../layout/node-modules/former-members.js";
import { type InstallChanges, installGraph, type WorkspaceGraph } from "../layout/node-modules/install-graph.js";
import { isRequired, leftOutWarning, remainingWithout } from "../layout/optional-bundles.js";
import { lacksOptionalSource } from "./lock/drift.js";
import { graphOf } from "./lock/graph.js";
import { dependencyOf, type Lock, LOCK_FILE } from "./lock/lock.js";
import type { OpenWorkspace } from "./open.js";
import type { InstallOptions } from "./options.js";
import { warningsOfMember } from "./policy/member-warnings.js";
import { omitWarnings } from "./policy/omit-warnings.js";
import { areStoragesTracked } from "./resolve/earlier-storages.js";
import type { LockedWorkspace } from "./resolve/lock-workspace.js";
import { planOwnScripts, type ScriptPlan } from "./scripts/own-scripts.js";
import { patchPackageEdits } from "./scripts/patch-package.js";
import type { InstallRecord } from "./up-to-date.js";
import type { Member } from "./workspace/member.js";
import type { Workspace } from "./workspace/workspace.js";

/** What one install is to put on disk, and to run. */
export interface Installation {
  readonly open: OpenWorkspace;
  readonly locked: LockedWorkspace;
  /** The part of the lock that applies to this platform and these options. */
  readonly graph: WorkspaceGraph;
  /** The graph's nodes that are not members. */
  readonly bundles: readonly LayoutNode[];
  readonly ownScripts: ScriptPlan;
  /** Changes whenever damaged files in the store are removed or replaced. */
  readonly lastRepair: string | undefined;
  readonly peerWarnings: readonly string[];
  /** For settings, scripts and storages that are not obeyed. */
  readonly settingWarnings: readonly string[];
  /** Whether the files in the workspace's `reads` alone decide the result, so that a later install may be skipped. */
  readonly isReproducible: boolean;
}

export interface LaidOut extends InstallChanges {
  /** The graph's bundles, without the optional ones that could not be had. */
  readonly installed: readonly LayoutNode[];
  /** Several nodes of one version count once. */
  readonly bundleCount: number;
  /** False if an optional bundle was left out, which the next install tries again. */
  readonly isComplete: boolean;
  /** Those of `warnings` that hold for as long as the layout does. */
  readonly strayImports: readonly string[];
  readonly warnings: readonly string[];
}

/** Refuses what cannot be installed, while no file has changed yet. With no `selection`, all members are installed. */
export async function planInstallation(
  open: OpenWorkspace,
  locked: LockedWorkspace,
  selection: readonly Member[] | undefined,
  given: InstallOptions,
): Promise<Installation> {
  const { lock, workspace } = locked;
  const { lookup, contentStore } = open.context;
  const options = { ...given, omit: given.omit ?? workspace.policy.omit };
  const selected = graphOf(lock, workspace, { ...options, members: selection });
  // Members that are installed already are kept up to date, or their links would lead to removed folders.
  const wasLaidOut = selection && laidOutMembers(workspace.folder);
  const installed = workspace.members.filter(({ folder }) => wasLaidOut?.(folder));
  const graph = selection ? graphOf(lock, workspace, { ...options, members: [...selection, ...installed] }) : selected;
  const projects = new Set([graph.root, ...graph.members]);
  const nodes = [...breadthFirst(projects, dependenciesOf)];
  const bundles = nodes.filter((node) => !projects.has(node));
  await refuseReplaced(bundles, lookup);

  const refused = options.strictPeers ? unmetPeersAmong(nodes, lock, { includeAccepted: true }) : [];
  if (refused.length > 0) {
    throw new RookeryError("UNSATISFIABLE", `${LOCK_FILE} does not have strict peers:`, {
      lines: refused,
      hint: "`rookery update --strict-peers` looks for versions that fit.",
    });
  }
  const ownScripts = planOwnScripts(selected, workspace, lock, options);
  const memberWarnings = workspace.members.slice(1).flatMap(warningsOfMember);
  return {
    open,
    locked,
    graph,
    bundles,
    ownScripts,
    // As one of the `reads`, a repair starts a new install.
    lastRepair: workspace.reads.text(contentStore.folder.repairMark),
    peerWarnings: unmetPeersAmong(nodes, lock, { includeAccepted: false }),
    settingWarnings: [
      ...workspace.policy.warnings,
      ...memberWarnings,
      ...omitWarnings(workspace, given.omit),
      ...ownScripts.warnings,
      ...locked.storageWarnings,
    ],
    isReproducible:
      locked.overlaid === undefined &&
      areStoragesTracked(lookup) &&
      open.externals.areTracked &&
      !lacksOptionalSource(lock, workspace) &&
      !bundles.some((node) => mayBeReplaced(node, lookup)),
  };
}

/**
 * Fetches what may yet prove a new lock wrong, before that lock is written: a patch may not apply, and a hash that no
 * storage listed may not match. With `checksAdded`, so may any new bundle, by being invalid. The layout fetches all
 * other bundles as it goes.
 */
export async function fetchUnverified(
  { open: { contents }, locked, graph, bundles }: Installation,
  { checksAdded }: { checksAdded: boolean },
): Promise<void> {
  await locked.compareContents?.(bundles);
  if (!locked.needsWriting) return;
  const listed = new Set(Array.from(locked.resolution?.nodes.values() ?? [], ({ integrity }) => integrity));
  const known = checksAdded ? new Set(Object.values(locked.previous?.nodes ?? {}).map(({ id }) => id)) : undefined;
  const isAdded = (node: LayoutNode): boolean => known?.has(node.id.toString()) === false && hasContent(node);
  const unverified = bundles.filter(
    (node) =>
      isAdded(node) || node.patch !== undefined || (node.integrity !== undefined && !listed.has(node.integrity)),
  );
  await forEachConcurrently(unverified, contents.fetching.signal, (node) =>
    contents.of(node).catch((error: unknown) => {
      // The layout leaves out an optional bundle that is absent.
      if (!isAbsence(error) || isRequired([graph.root, ...graph.members], node.id.toString())) throw error;
    }),
  );
}

export async function layOutWorkspace(
  { open, locked, graph, bundles, lastRepair }: Installation,
  last: InstallRecord | undefined,
  held: HeldLock,
): Promise<LaidOut> {
  const { workspace, resolution } = locked;
  const { context, contents } = open;
  const { layout, hoist } = workspace.policy;
  const { forLayout, scriptPermissions } = contents;
  const edits = patchPackageEdits(workspace);
  const warnings = [...edits.warnings];
  const projects = [graph.root, ...graph.members];
  const leftOut: string[] = [];
  const strayImports: string[] = [];
  const changes = await installGraph(graph, {
    ...forLayout,
    contentOf: contents.comparing(
      ({ key }) => resolution?.nodes.get(key)?.manifest,
      (warning) => warnings.push(warning),
    ),
    folder: workspace.folder,
    held,
    leases: context.contentStore.leases,
    layout,
    home: { folder: context.home, leases: context.contentStore.leases, lastRepair },
    // A repair gives the store new files. What was linked or copied from the damaged ones is still here.
    checksFiles: lastRepair !== undefined && lastRepair !== last?.lastRepair,
    // patch-package looks for the bundles that it patches in the root's node_modules.
    hoist: { ...hoist, projects: [...hoist.projects, ...edits.byName.keys()] },
    strayImports: contents.strayImports((message) => strayImports.push(message)),
    atRoot: membersAtRoot(graph, workspace),
    editsOf: ({ id }) => edits.byName.get(id.packageName),
    onScriptsSkipped(ids) {
      warnings.push(scriptPermissions.skipped(ids, bundles));
      forLayout.onScriptsSkipped?.(ids);
    },
    onSplitPeer: ({ id, between }) =>
      warnings.push(`the hoisted layout needs two folders for the peer ${id}, which ${between.join(" and ")} share`),
    onLeftOut(id, failure) {
      leftOut.push(id);
      warnings.push(leftOutWarning(projects, id, failure));
    },
  });
  const isComplete = leftOut.length === 0;
  const remaining = isComplete ? undefined : remainingWithout(projects, leftOut);
  const installed = bundles.filter((node) => remaining?.has(node) ?? true);
  return {
    ...changes,
    installed,
    bundleCount: new Set(installed.map(({ id }) => id.toString())).size,
    isComplete,
    strayImports,
    warnings: [...contents.warnings, ...warnings, ...strayImports],
  };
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

/** A bundle in a local or params storage may be replaced while every file of the workspace stays the same. */
function mayBeReplaced({ locator }: LayoutNode, { layers }: BundleLookup): boolean {
  if (locator?.type !== "storage") return false;
  return !layers.some(({ storage, settings }) => storage.name === locator.storage && settings.type === "server");
}

/** A line for each unmet peer. The lock keeps no ranges of published bundles, so a line cannot name the range. */
function unmetPeersAmong(
  nodes: readonly LayoutNode[],
  lock: Lock,
  { includeAccepted }: { includeAccepted: boolean },
): string[] {
  const lines = new Set<string>();
  for (const node of nodes.flatMap(({ key }) => lock.nodes[key] ?? [])) {
    for (const slot of node.unmet ?? []) {
      if (!includeAccepted && node.accepted?.includes(slot)) continue;
      const got = dependencyOf(lock, node, slot)?.id;
      const problem = got ? `got ${got}, which is outside its range` : `needs ${slot}, which nothing provides to it`;
      lines.add(`unmet peer: ${node.id} ${problem}`);
    }
  }
  return [...lines];
}
