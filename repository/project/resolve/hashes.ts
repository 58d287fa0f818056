// Holds a new resolution to the hashes of the lock that it started from.
import { codeOf, RookeryError } from "../../../bundle/errors.js";
import { hashesDiffer } from "../../../bundle/integrity.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import type { StoredBundle } from "../../../storage/content-store.js";
import type { BundleLookup, Layer } from "../../../storage/lookup.js";
import { fetchContent, isAbsence } from "../../fetch/fetch.js";
import type { FetchContext, FetchRequest } from "../../fetch/fetcher.js";
import { isReplaceable, replacedError } from "../../fetch/storage.js";
import { forEachConcurrently } from "../../layout/contents.js";
import type { LayoutNode } from "../../layout/layout-node.js";
import { addressAt, type Lock } from "../lock/lock.js";
import { addressOfResolved, hashToKeep } from "../lock/record.js";
import { addressOfNode } from "../lock/saved.js";

/** By address, strongest first. */
type Hashes = ReadonlyMap<string, readonly string[]>;

/**
 * The saved hashes that the resolution must still meet. An update accepts other content for what it unlocks, except
 * for a version that stays on its server, since a published version never changes.
 */
export function bindingHashes(
  resolution: Resolution<BundleLookup>,
  saved: Hashes,
  locks: readonly Lock[],
  unlocked: ReadonlySet<string> | "all",
): Hashes {
  const lockedNodes = locks.flatMap(({ nodes }) => Object.values(nodes));
  const storages = new Map(lockedNodes.map((node) => [addressOfNode(node), node.storage]));
  const binding = new Map(saved);
  for (const node of resolution.nodes.values()) {
    const address = addressOfResolved(node);
    if (unlocked !== "all" && !unlocked.has(address)) continue;
    const layer = layerOf(node, resolution);
    const hasMoved = unlocked !== "all" && (storages.get(address) ?? node.storage) !== node.storage;
    if (!layer || isReplaceable(layer) || hasMoved) binding.delete(address);
  }
  return binding;
}

/** Refuses a resolution in which a locked address has another hash of the same algorithm. */
export function checkHashes(resolution: Resolution<BundleLookup>, hashes: Hashes): void {
  for (const node of resolution.nodes.values()) {
    const { integrity = "" } = node;
    const known = hashes.get(addressOfResolved(node)) ?? [];
    const [locked] = known;
    if (locked === undefined || !known.every((hash) => hashesDiffer(hash, integrity))) continue;
    throw changedError(node, locked, resolution);
  }
}

/**
 * Refuses a bundle whose hash is now of another algorithm than the locked one, and of other content. Only the content
 * can tell, so this is left until it is known which `bundles` are installed.
 */
export async function compareContents(
  bundles: readonly LayoutNode[],
  resolution: Resolution<BundleLookup>,
  hashes: Hashes,
  context: FetchContext,
): Promise<void> {
  const resolved = new Map(Array.from(resolution.nodes.values(), (node) => [addressOfResolved(node), node]));
  await forEachConcurrently(bundles, context.signal, async ({ id, locator }) => {
    const address = addressAt(id.toString(), locator);
    const [node, known = []] = [resolved.get(address), hashes.get(address)];
    const [locked] = known;
    if (!locator || node?.integrity === undefined || locked === undefined) return;
    const kept = hashToKeep(node, hashes) ?? locked;
    const other = kept === node.integrity ? known.find((hash) => !hashesDiffer(hash, kept)) : node.integrity;
    if (other === undefined || other === kept) return;
    const isSame = await isOneContent({ locator, id }, kept, other, context);
    if (!isSame) throw changedError(node, locked, resolution);
  });
}

/** Whether nothing shows that two hashes are of different content. */
async function isOneContent(
  request: FetchRequest,
  kept: string,
  other: string,
  context: FetchContext,
): Promise<boolean> {
  try {
    const stored = await context.contentStore.find(kept, request.id.toString(), context.signal);
    // If the store lacks the kept hash, a download that passes it is proof enough.
    const fetched = await fetchContent({ ...request, integrity: stored ? other : kept }, context);
    return !stored || haveSameFiles(stored, fetched);
  } catch (error) {
    if (codeOf(error) === "LOCK_OUTDATED") return false;
    // There is nothing to compare with, and only what passes the kept hash is ever installed.
    if (codeOf(error) === "OFFLINE" || isAbsence(error)) return true;
    throw error;
  }
}

/** A stored file's location is named by its hash. */
function haveSameFiles({ files: these }: StoredBundle, { files: those }: StoredBundle): boolean {
  return (
    these.length === those.length &&
    these.every(({ path, location }, index) => those[index]?.path === path && those[index].location === location)
  );
}

function layerOf({ storage }: ResolvedNode, { root }: Resolution<BundleLookup>): Layer | undefined {
  return root.context.layers.find((layer) => layer.storage.name === storage);
}

function changedError(node: ResolvedNode, locked: string, resolution: Resolution<BundleLookup>): RookeryError {
  const { id, integrity = "" } = node;
  const layer = layerOf(node, resolution);
  if (layer) return replacedError(id, locked, integrity, layer);
  return new RookeryError("INTEGRITY", `${addressOfResolved(node)} is locked as ${locked}, but is now ${integrity}`, {
    hint: `If it was replaced on purpose, \`rookery update ${id.packageName}\` accepts it.`,
  });
}
