// Judges a locked graph on a host that may lend other things than the lock knew. It makes no request.
import { RookeryError } from "../../../bundle/errors.js";
import type { Manifest } from "../../../bundle/manifest.js";
import type { Layout } from "../../layout/layout.js";
import { type LayoutNode, valueFor } from "../../layout/layout-node.js";
import { copiesWithout, withRequirers } from "../../layout/optional-bundles.js";
import { manifestIn } from "../../layout/package-folder.js";
import { dependencyOf, type Lock, versionOf } from "../../project/lock/lock.js";
import type { SetContext } from "../context.js";
import { loanOf } from "../host-graph.js";
import { PluginHost } from "./host.js";
import { verdictOnLoans } from "./verdict.js";

export interface JudgedGraph {
  /** Without the misfits, and with the optional peers that the host lends now. The same root, if there are none. */
  readonly root: LayoutNode;
  /** Why each plugin that does not fit does not, by name. */
  readonly misfits: ReadonlyMap<string, RookeryError>;
  readonly warnings: readonly string[];
}

export async function judgeGraph(
  context: SetContext,
  lock: Lock,
  root: LayoutNode,
  { folders }: Layout,
): Promise<JudgedGraph> {
  const host = new PluginHost(context);
  const manifests = new Map<LayoutNode, Manifest>();
  const reasons = new Map<string, string>();
  const newPeers: [LayoutNode, string][] = [];
  for (const [node, folder] of folders) {
    const manifest = node === root || node.lentFrom !== undefined ? undefined : readableManifestIn(folder, node);
    if (!manifest) continue;
    manifests.set(node, manifest);
    const slots = unjudgedSlotsOf(node, manifest, lock, host);
    if (slots.size === 0) continue;
    const { obstacle } = await verdictOnLoans(manifest, slots, context.project, host);
    if (obstacle) reasons.set(node.id.toString(), obstacle.reason);
    for (const slot of slots) if (!node.dependencies.has(slot)) newPeers.push([node, slot]);
  }

  const misfits = new Map<string, RookeryError>();
  const warnings: string[] = [];
  for (const [id, reason] of reasons) {
    const requirers = withRequirers([root], [id]);
    for (const [name, { node }] of root.dependencies) {
      const isOwn = node.id.toString() === id;
      if (!requirers.has(node) || (misfits.has(name) && !isOwn)) continue;
      misfits.set(name, new RookeryError("UNSATISFIABLE", isOwn ? reason : `It needs ${id}. ${reason}`));
    }
    if (!requirers.has(root)) warnings.push(`${id} is optional, and is left out: ${reason}`);
  }
  for (const [name, { node }] of root.dependencies) {
    const manifest = misfits.has(name) ? undefined : manifests.get(node);
    if (manifest) warnings.push(...host.unmetEngines(manifest));
  }
  if (reasons.size + newPeers.length === 0) return { root, misfits, warnings };

  const copies = copiesWithout(root, withRequirers([root], reasons.keys()));
  for (const [node, slot] of newPeers) {
    const loan = loanOf(context, slot);
    if (loan) copies.get(node)?.dependencies.set(slot, { node: loan, dependency: OPTIONAL_PEER });
  }
  return { root: valueFor(copies, root), misfits, warnings };
}

/** What a host lends is there anyway, so the link is always made. */
const OPTIONAL_PEER = { visibility: "public", need: "optional" } as const;

/** Where the node gets the host's copy, and the lock does not show that the resolver has accepted this version. */
function unjudgedSlotsOf(node: LayoutNode, manifest: Manifest, lock: Lock, { lent }: PluginHost): Set<string> {
  const locked = lock.nodes[node.key];
  const entries = manifest.dependencies.filter(({ slot, visibility, kinds, need }) => {
    const [loan, edge] = [lent.get(slot), node.dependencies.get(slot)];
    const getsLoan = edge ? edge.node.lentFrom !== undefined : visibility === "public" && need === "if-present";
    if (!loan || !getsLoan || !kinds.includes("runtime")) return false;
    const before = dependencyOf(lock, locked, slot);
    return !edge || !before || versionOf(before) !== loan.manifest.version || locked?.unmet?.includes(slot);
  });
  return new Set(entries.map(({ slot }) => slot));
}

/** A damaged one fails when it is imported, and stops no other. */
function readableManifestIn(folder: string, { id }: LayoutNode): Manifest | undefined {
  try {
    const manifest = manifestIn(folder, id.packageName);
    return manifest?.dependencies && manifest;
  } catch (error) {
    if (!(error instanceof RookeryError)) throw error;
    return undefined;
  }
}
