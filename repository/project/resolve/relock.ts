// Makes a new lock: resolves the workspace while keeping as many of the saved lock's choices as still fit.
import { basename } from "node:path";
import { platformWith } from "../../../bundle/platform.js";
import { formatPackageManager } from "../../../configuration/foreign/package-manager.js";
import { formatCompromises, formatUnmetPeer, formatUnreadEntries } from "../../../resolver/explain/compromises.js";
import {
  isStored,
  type LockedEdge,
  NOWHERE,
  type Redirect,
  type Refuse,
} from "../../../resolver/model/locked-edges.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import { EarlyDownloads } from "../../fetch/early-downloads.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import type { ResolveOptions } from "../../options.js";
import { formatLock, lockOutdated } from "../lock/file.js";
import { expandPlatform, lockInputsOf } from "../lock/inputs.js";
import { beganWithFormat1, dependencyOf, type Lock, LOCK_VERSION, type LockInputs, projectsOf } from "../lock/lock.js";
import { addressOfResolved, type Provenance, recordLock } from "../lock/record.js";
import { addressOfNode, edgesOf, hashesOf, type SavedLock } from "../lock/saved.js";
import type { OpenWorkspace } from "../open.js";
import { overrideTargets } from "../policy/overrides.js";
import { packageManagerByLock } from "../policy/package-manager.js";
import type { Workspace } from "../workspace/workspace.js";
import { checkStorages, movedEdges, unlockedEdges } from "./compare.js";
import { overridesFor } from "./given-overrides.js";
import { bindingHashes, checkHashes, compareContents } from "./hashes.js";
import { keepingClashes } from "./kept-clashes.js";
import { avoidsRequests, LockedListings } from "./locked-listings.js";
import type { Overlay } from "./overlay.js";
import { patchedVersions, patchesFor } from "./patches.js";
import { splitPeersIn } from "./peer-warnings.js";
import { resolveWorkspace, type SkipsDependency, SpecResolver, type WorkspaceSearchOptions } from "./spec-resolver.js";
import { addressesToUnlock, checkNamesKnown, isFullUpdate, type Update } from "./unlock.js";

/** What a command wants of the lock. */
export interface LockIntent {
  /** The workspace with the command's edits to its manifests. By default the one that was read. */
  readonly workspace?: Workspace | undefined;
  /** Fail if the lock would have to change. */
  readonly frozen?: boolean | undefined;
  /** Take params and local bundles over the lock. The result is then never to be written. */
  readonly overlay?: boolean | undefined;
  /** Set if the whole lock is about to be installed, so that downloads may begin during the search. */
  readonly downloadsEarly?: boolean | undefined;
  readonly update?: Update | undefined;
  /**
   * Gives a reason for each stored version that must not be taken, which the proof of a failure shows. What is locked to
   * one moves, and the rest stays as far as it can. As ever, an optional dependency with no version left is dropped, and
   * a published bundle's peer may end up unmet.
   */
  readonly refuse?: Refuse | undefined;
  /** Narrows what dependents may take. The lock does not record that, so it holds for this resolution alone. */
  readonly redirect?: Redirect | undefined;
  /** The outcome of an earlier trial, whose choices are kept in place of the saved ones. `update` is not made again. */
  readonly start?: Lock | undefined;
  /** Makes a trial quicker. Its lock is then incomplete, and never to be written. */
  readonly skips?: SkipsDependency | undefined;
  /** For `add`: the dependencies that take their best version, whatever is locked. */
  readonly renewed?: readonly Pick<LockedEdge, "from" | "slot">[] | undefined;
  /** For `add`: gives the workspace in which each added name or tag has become a range around the chosen version. */
  readonly saveRanges?: ((resolution: Resolution) => Workspace) | undefined;
}

/** A lock, and how it relates to the saved one. */
export interface LockOutcome {
  readonly workspace: Workspace;
  readonly lock: Lock;
  /** What the file held. Of a merge conflict, our side. */
  readonly previous: Lock | undefined;
  /** Undefined where the lock was up to date. */
  readonly resolution: Resolution<BundleLookup> | undefined;
  readonly needsWriting: boolean;
  /** With a resolution: refuses those of these bundles whose content shows that they were replaced. */
  readonly compareContents?: (bundles: readonly LayoutNode[]) => Promise<void>;
  /** What the resolution did that the user may not expect. */
  readonly warnings: readonly string[];
}

/** A new lock, before it is compared with the saved one. Its `warnings` are only those that arose on the way. */
interface ResolvedLock extends Pick<LockOutcome, "workspace" | "lock" | "warnings"> {
  readonly resolution: Resolution<BundleLookup>;
  readonly hashes: Provenance["hashes"];
}

/** A command may try many changes to the lock that it has read. Only the first asks the servers for what they list. */
const resolvedBefore = new WeakSet<SavedLock>();

export async function relock(
  open: OpenWorkspace,
  intent: LockIntent,
  options: ResolveOptions,
  overlay?: Overlay,
): Promise<LockOutcome> {
  const { sides, foreign } = open.saved;
  const [previous] = sides;
  const early = intent.downloadsEarly
    ? new EarlyDownloads(open.contents.fetching, platformWith(options.platform))
    : undefined;
  const { update, refuse, redirect, start } = intent;
  const movesNothing = !(update ?? refuse ?? redirect ?? start ?? overlay ?? foreign) && !options.strictPeers;
  const mayNarrow = previous && sides.length === 1 && movesNothing && avoidsRequests(open.context, options);
  const narrow = mayNarrow ? new LockedListings(previous, open.context) : undefined;
  const resolving = resolveLock(open, intent, { ...options, onLikely: early?.onLikely }, overlay, narrow);
  const { workspace, lock, resolution, hashes, ...made } = await resolving.finally(() => early?.abandon());
  const warnings = [
    ...(foreign?.warnings ?? []),
    ...movedEdges(resolution, intent.refuse),
    ...made.warnings,
    ...formatCompromises(resolution),
    ...splitPeersIn(lock, workspace),
  ];
  const given = previous && !foreign && warningsGivenBefore(previous, resolution, workspace, acceptedIn(sides));
  return {
    workspace,
    lock,
    previous,
    resolution,
    needsWriting: !intent.frozen && (sides.length !== 1 || !previous || !saysTheSame(previous, lock)),
    compareContents: (bundles) => compareContents(bundles, resolution, hashes, open.contents.fetching),
    warnings: given ? warnings.filter((line) => !given.has(line)) : warnings,
  };
}

/** Resolves, be the saved lock up to date or not. With `narrow`, it first tries to do without the locked names' metadata. */
export async function resolveLock(
  opened: OpenWorkspace,
  { frozen, update, refuse, redirect, start, skips, renewed, saveRanges, workspace: edited }: LockIntent,
  options: ResolveOptions,
  overlay?: Overlay,
  narrow?: LockedListings,
): Promise<ResolvedLock> {
  const open = { ...opened, workspace: edited ?? opened.workspace };
  const overrides = overridesFor(open, options);
  const inputs = lockInputsOf(open.workspace, overrides);
  const { context, saved, externals } = open;
  const { sides, foreign } = saved;
  const [previous] = sides;
  const updatesAll = isFullUpdate(update);
  const isImported = foreign !== undefined && !updatesAll;

  const savedEdges = start && !update ? [] : edgesOf(saved, inputs);
  const savedHashes = hashesOf(saved);
  const node = options.platform?.node ?? (updatesAll ? undefined : previous?.node) ?? process.versions.node;

  // Resolve with what is to be kept of the saved lock.
  const resolveWithout = async (unlocked: ReadonlySet<string>): Promise<[Resolution<BundleLookup>, SpecResolver]> => {
    const keptEdges = start
      ? edgesOf({ sides: [start], foreign: undefined }, inputs)
      : savedEdges.filter(({ to }) => !unlocked.has(to));
    const overriding = new Set(renewed?.map(({ slot }) => slot).filter(referencedByOverride(inputs)));
    const edges = keptEdges
      .filter(({ slot }) => !overriding.has(slot))
      .map((edge) => (options.strictPeers ? { ...edge, unmet: false } : edge));
    edges.push(...(overlay?.inheritedEdges(edges) ?? []));
    const keptHashes = new Map([...savedHashes].filter(([address]) => !unlocked.has(address)));
    // No other manager locks other kinds, so its lock would never do for `frozen`.
    const source = new SpecResolver(open.workspace, externals, keptHashes, { otherKinds: !frozen, skips });
    const lockedEdges = {
      edges,
      renewed,
      favoured: patchedVersions(open.workspace, update?.names),
      // A trial's lock marks its clashes, as any of ours.
      isImported: isImported && !start,
      isFrozen: frozen,
      refuse,
      redirect: overlay?.redirect ?? redirect,
    };
    const reusesListings = resolvedBefore.has(saved);
    resolvedBefore.add(saved);
    const search = (more: WorkspaceSearchOptions): Promise<Resolution<BundleLookup>> =>
      resolveWorkspace(context, open.workspace, source, lockedEdges, {
        ...options,
        overrides,
        platforms: inputs.platforms?.flatMap(expandPlatform) ?? "all",
        platform: { node },
        reusesListings,
        ...more,
      });
    if (!narrow?.suits(inputs, node, lockedEdges.favoured)) return [await search({}), source];
    const found = await narrow.resolve((isFirst) =>
      search({ narrow, unaided: true, withoutSuggestions: true, reusesListings: reusesListings || !isFirst }),
    );
    for (const warning of found?.warnings ?? []) source.warnings.add(warning);
    return [found?.resolution ?? (await search({ reusesListings: true, unaided: options.unaided ?? false })), source];
  };
  // Another manager's lock does not mark its clashes, so any edge of a published bundle may be one.
  const mayClash = ({ from, unmet }: LockedEdge): boolean => unmet ?? (isImported && isStored(from));
  const clashes = start || options.strictPeers ? [] : savedEdges.filter(mayClash);
  const toUnlock = update ? addressesToUnlock(savedEdges, update) : new Set<string>();
  const { result, unlocked, warnings: staying } = await keepingClashes(clashes, toUnlock, resolveWithout);
  const [resolution, source] = result;

  // Check the result against the saved lock.
  for (const each of resolution.nodes.values()) if (overlay?.covers(each)) unlocked.add(addressOfResolved(each));
  const hashes = bindingHashes(resolution, savedHashes, sides, updatesAll ? "all" : unlocked);
  checkHashes(resolution, hashes);
  checkStorages(resolution, foreign ? [] : sides, unlocked);
  const foreignFile = basename(foreign?.path ?? "");
  const notImported =
    foreign && !(update ?? renewed ?? refuse ?? start)
      ? unlockedEdges(overlay?.restOf(resolution) ?? resolution, savedEdges)
      : [];
  if (frozen && notImported.length > 0) throw lockOutdated(`${foreignFile} does not match package.json`, notImported);

  // Write the resolution down as a lock.
  const workspace = saveRanges?.(resolution) ?? open.workspace;
  const { patches, warnings: unusedPatches } = patchesFor(resolution, workspace, overlay !== undefined);
  const wasAccepted = acceptedIn(sides);
  const lock = recordLock(resolution, saveRanges ? lockInputsOf(workspace, overrides) : inputs, {
    node,
    ownScripts: sides.some(beganWithFormat1) ? false : undefined,
    importedFrom: foreign
      ? formatPackageManager(packageManagerByLock(workspace.root, workspace.reads))
      : previous?.importedFrom,
    patches,
    hashes,
    isAccepted: (each, slot) => isImported || wasAccepted(each, slot),
  });
  if (update) {
    checkNamesKnown(update, [...savedEdges, ...edgesOf({ sides: [lock], foreign: undefined }), ...declaredIn(lock)]);
  }

  const departures = notImported.map((line) => `not in ${foreignFile}: ${line}`);
  const warnings = [...departures, ...staying, ...source.warnings, ...unusedPatches];
  return { workspace, lock, resolution, hashes, warnings };
}

/** An override `$name` follows the root's spec of that name. While `add` changes that spec, no edge to it can be kept. */
function referencedByOverride({ overrides = [] }: LockInputs): (slot: string) => boolean {
  const targets = overrideTargets(overrides);
  return (slot) => targets.includes(`$${slot}`);
}

/** A peer clash, or a bundle with entries that cannot be read, is warned of once, when it enters the lock. */
function warningsGivenBefore(
  previous: Lock,
  { nodes }: Resolution,
  workspace: Workspace,
  wasAccepted: Provenance["isAccepted"],
): Set<string> {
  const accepted = [...nodes.values()].flatMap((node) =>
    node.unmet.filter((slot) => wasAccepted(node, slot)).map((slot) => formatUnmetPeer(node, slot)),
  );
  const locked = new Set(Object.values(previous.nodes).map(addressOfNode));
  const unread = [...nodes.values()].filter((node) => locked.has(addressOfResolved(node))).flatMap(formatUnreadEntries);
  return new Set([...accepted, ...unread, ...splitPeersIn(previous, workspace)]);
}

/** A lock of format 1 keeps its format until something in it changes. A deprecation is no such change. */
function saysTheSame(previous: Lock, lock: Lock): boolean {
  const { lockVersion, node, ...rest } = previous;
  if (lockVersion !== 1) return formatLock(previous) === formatLock(lock);
  const upgraded: Lock = { lockVersion: LOCK_VERSION, node, ownScripts: false, ...rest };
  const nodes = Object.entries(lock.nodes).map(([key, each]) => [key, { ...each, deprecated: undefined }] as const);
  return formatLock(upgraded) === formatLock({ ...lock, nodes: Object.fromEntries(nodes) });
}

/** A peer clash stays accepted until the dependent or the peer moves to another version. */
function acceptedIn(locks: readonly Lock[]): Provenance["isAccepted"] {
  const accepted = new Set<string>();
  for (const lock of locks) {
    for (const node of Object.values(lock.nodes)) {
      for (const slot of node.accepted ?? []) {
        const peer = dependencyOf(lock, node, slot);
        accepted.add([addressOfNode(node), slot, peer && addressOfNode(peer)].join(" "));
      }
    }
  }
  return (node, slot) => {
    const peer = node.dependencies.get(slot)?.node;
    return accepted.has([addressOfResolved(node), slot, peer && addressOfResolved(peer)].join(" "));
  };
}

/** An optional dependency that was left out has no edge, but `update` may name it all the same. */
function declaredIn(lock: Lock): LockedEdge[] {
  return [...projectsOf(lock)].flatMap(([path, specs]) =>
    Object.keys(specs).map((slot) => ({ from: `link:${path}`, slot, to: NOWHERE })),
  );
}
