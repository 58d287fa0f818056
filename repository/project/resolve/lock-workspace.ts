import { basename } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { mergeOverrides } from "../../../configuration/override-merge.js";
import { checkOverrides } from "../../../configuration/overrides.js";
import { formatCompromises, formatUnmetPeer } from "../../../resolver/explain/compromises.js";
import type { LockedEdge } from "../../../resolver/model/locked-edges.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import type { Resolution } from "../../../resolver/result/resolution.js";
import type { BundleLookup } from "../../../storage/lookup.js";
import type { ResolveOptions } from "../../options.js";
import { driftOf } from "../lock/drift.js";
import { formatLock } from "../lock/file.js";
import { lockInputsOf } from "../lock/inputs.js";
import { beganWithFormat1, type Lock, LOCK_FILE, LOCK_VERSION, type LockInputs, projectsOf } from "../lock/lock.js";
import { expandPlatform } from "../lock/platforms.js";
import { addressOfResolved, recordLock } from "../lock/record.js";
import { addressOfNode, edgesOf, hashesOf } from "../lock/saved.js";
import type { OpenWorkspace } from "../open.js";
import { formatPackageManager, packageManagerByLock } from "../policy/package-manager.js";
import type { Workspace } from "../workspace/workspace.js";
import { checkHashes, checkStorages, movedEdges, unlockedEdges } from "./compare.js";
import { patchedVersions, patchesFor } from "./patches.js";
import { splitPeersIn } from "./peer-warnings.js";
import { resolveWorkspace, SpecResolver } from "./spec-resolver.js";
import { addressesToUnlock, checkNamesKnown, isFullUpdate, type Update } from "./unlock.js";

/** What a command wants of the lock. */
export interface LockIntent {
  /** Fail where it would have to change. */
  readonly frozen?: boolean | undefined;
  readonly update?: Update | undefined;
  /** For `add`: the dependencies that take their best version afresh. */
  readonly renewed?: readonly Pick<LockedEdge, "from" | "slot">[] | undefined;
  /** For `add`: the workspace with the specs that the chosen versions are to be written as. */
  readonly settle?: ((resolution: Resolution) => Workspace) | undefined;
}

export interface LockedWorkspace {
  readonly workspace: Workspace;
  readonly lock: Lock;
  /** What the file held; of a conflict, our side. */
  readonly previous: Lock | undefined;
  /** Undefined where the lock was up to date. */
  readonly resolution: Resolution<BundleLookup> | undefined;
  readonly needsWriting: boolean;
  /** What the resolution did that the user may not expect. */
  readonly warnings: readonly string[];
}

/** The lock that suits the workspace, as close to the saved one as can be. It writes nothing. */
export async function lockWorkspace(
  open: OpenWorkspace,
  intent: LockIntent,
  options: ResolveOptions,
): Promise<LockedWorkspace> {
  const { context, workspace, saved, externals } = open;
  const overrides = mergeOverrides(checkOverrides(options.overrides), context.configuration.overrides);
  const inputs = lockInputsOf(workspace, overrides);
  const [previous, conflicting] = saved.sides;

  if (!saved.foreign) {
    const drift = previous
      ? [
          ...(conflicting ? ["it has conflict markers"] : []),
          ...(await driftOf(previous, inputs, workspace, externals)),
        ]
      : Object.entries(inputs.specs).map(([slot, spec]) => `${slot} ${spec} is not locked`);
    if (previous && drift.length === 0 && !intent.update && !intent.renewed?.length) {
      return { workspace, lock: previous, previous, resolution: undefined, needsWriting: false, warnings: [] };
    }
    const state = previous ? "does not match package.json" : `is missing from ${workspace.folder}`;
    if (intent.frozen) throw outdated(`${LOCK_FILE} ${state}`, drift);
  }
  return relock(open, inputs, intent, { ...options, overrides });
}

async function relock(
  open: OpenWorkspace,
  inputs: LockInputs,
  intent: LockIntent,
  options: ResolveOptions,
): Promise<LockedWorkspace> {
  const { context, saved, externals } = open;
  const { frozen, update, renewed } = intent;
  const { sides, foreign } = saved;
  const [previous] = sides;

  const savedEdges = edgesOf(saved, inputs);
  const unlocked = update ? addressesToUnlock(savedEdges, update) : new Set<string>();
  // An override such as `$name` follows the root's spec, which is not settled yet.
  const following = new Set(
    renewed?.map(({ slot }) => slot).filter((slot) => JSON.stringify(inputs.overrides ?? []).includes(`"$${slot}"`)),
  );
  const edges = savedEdges
    .filter(({ slot, to }) => !unlocked.has(to) && !following.has(slot))
    .map((edge) => (options.strictPeers ? { ...edge, unmet: false } : edge));
  const allHashes = hashesOf(saved);
  const hashes = new Map([...allHashes].filter(([address]) => !unlocked.has(address)));
  const node = options.platform?.node ?? (isFullUpdate(update) ? undefined : previous?.node) ?? process.versions.node;

  const source = new SpecResolver(open.workspace, externals, hashes);
  const isImported = foreign !== undefined && !isFullUpdate(update);
  const favoured = patchedVersions(open.workspace, update?.names);
  const lockedEdges = { edges, renewed, favoured, isImported, isFrozen: frozen };
  const platforms = inputs.platforms?.flatMap(expandPlatform) ?? "all";
  const resolution = await resolveWorkspace(context, open.workspace, source, lockedEdges, {
    ...options,
    platforms,
    platform: { node },
  });
  checkHashes(resolution, isFullUpdate(update) ? allHashes : hashes, { acceptsReplaced: isFullUpdate(update) });
  checkStorages(resolution, foreign ? [] : sides, unlocked);
  const departures = foreign && !update && !renewed ? unlockedEdges(resolution, savedEdges) : [];
  if (foreign && frozen && departures.length > 0)
    throw outdated(`${basename(foreign.path)} does not match package.json`, departures);

  const workspace = intent.settle?.(resolution) ?? open.workspace;
  const { patches, warnings: unusedPatches } = patchesFor(resolution, workspace);
  const wasAccepted = acceptedIn(sides);
  const lock = recordLock(resolution, intent.settle ? lockInputsOf(workspace, options.overrides) : inputs, {
    node,
    ...(sides.some(beganWithFormat1) && {
      ownScripts: false,
    }),
    importedFrom: foreign
      ? formatPackageManager(packageManagerByLock(workspace.root, workspace.reads))
      : previous?.importedFrom,
    patches,
    hashes,
    isAccepted: (each, slot) => isImported || wasAccepted(each, slot),
  });
  if (update)
    checkNamesKnown(update, [...savedEdges, ...edgesOf({ sides: [lock], foreign: undefined }), ...declaredIn(lock)]);

  const told = new Set([
    ...[...resolution.nodes.values()].flatMap((each) =>
      each.unmet.flatMap((slot) => (!foreign && wasAccepted(each, slot) ? formatUnmetPeer(each, slot) : [])),
    ),
    ...(previous && !foreign ? splitPeersIn(previous, workspace) : []),
  ]);
  const warnings = [
    ...(foreign?.warnings ?? []),
    ...departures.map((line) => `not in ${basename(foreign?.path ?? "")}: ${line}`),
    ...movedEdges(resolution),
    ...source.warnings,
    ...unusedPatches,
    ...formatCompromises(resolution),
    ...splitPeersIn(lock, workspace),
  ];
  return {
    workspace,
    lock,
    previous,
    resolution,
    needsWriting: !frozen && (sides.length !== 1 || !previous || !saysTheSame(previous, lock)),
    warnings: warnings.filter((line) => !told.has(line)),
  };
}

/** A lock of format 1 keeps its format until something in it changes. */
function saysTheSame(previous: Lock, lock: Lock): boolean {
  const { lockVersion, node, ...rest } = previous;
  return (
    formatLock(lockVersion === 1 ? { lockVersion: LOCK_VERSION, node, ownScripts: false, ...rest } : previous) ===
    formatLock(lock)
  );
}

/** A clash stays accepted until one of its two sides moves. */
function acceptedIn(sides: readonly Lock[]): (node: ResolvedNode, slot: string) => boolean {
  const accepted = new Set(
    sides.flatMap(({ nodes }) =>
      Object.values(nodes).flatMap((node) =>
        (node.accepted ?? []).map((slot) => {
          const target = Object.hasOwn(node.dependencies, slot) ? nodes[node.dependencies[slot] ?? ""] : undefined;
          return [addressOfNode(node), slot, target && addressOfNode(target)].join(" ");
        }),
      ),
    ),
  );
  return (node, slot) => {
    const target = node.dependencies.get(slot)?.node;
    return accepted.has([addressOfResolved(node), slot, target && addressOfResolved(target)].join(" "));
  };
}

/** An optional dependency that was left out has no edge, and may be named all the same. */
function declaredIn(lock: Lock): LockedEdge[] {
  return [...projectsOf(lock)].flatMap(([path, specs]) =>
    Object.keys(specs).map((slot) => ({ from: `link:${path}`, slot, to: "" })),
  );
}

function outdated(state: string, drift: readonly string[]): RookeryError {
  return new RookeryError("LOCK_OUTDATED", [`${state}${drift.length > 0 ? ":" : ""}`, ...drift].join("\n  "), {
    hint: `Run \`rookery install\` without --frozen, and commit ${LOCK_FILE}.`,
  });
}
