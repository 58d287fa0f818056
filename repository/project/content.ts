import type { Readable } from "node:stream";
import { RookeryError } from "../../bundle/errors.js";
import type { ContentStore, StoredBundle } from "../../storage/content-store.js";
import type { BundleLookup, Layer } from "../../storage/lookup.js";
import { paramsCopiesIn } from "../../storage/params/storage.js";
import type { ListedBundle } from "../../storage/storage.js";
import type { LayoutNode } from "../layout/layout-node.js";
import { differ, isReplaceable, layerOf, replaced } from "./lock/content.js";

export interface ContentSources {
  readonly home: string;
  readonly contentStore: ContentStore;
  readonly lookup: BundleLookup;
}

/** The content of a locked node. Only if the store lacks it is a storage asked, and then the one that the lock names. */
export function lockedContent(
  node: LayoutNode,
  { home, contentStore, lookup }: ContentSources,
  onFetch: (id: string) => void,
): Promise<StoredBundle> {
  const { id, storage, integrity = "" } = node;
  const origin = id.toString();
  const open = async (): Promise<Readable> => {
    onFetch(origin);
    if (storage !== "file") return openStored(node, layerOf(lookup, storage, id));
    const copy = await paramsCopiesIn(home).open(integrity);
    if (copy) return copy;
    throw new RookeryError("LOCK_OUTDATED", `${origin} has changed since it was locked`, {
      hint: "Run `rookery install`.",
    });
  };
  return contentStore.obtain({ integrity, origin, open });
}

/** Refuses a local or params bundle that was replaced, even where the store still has what is locked. */
export async function refuseReplaced(nodes: Iterable<LayoutNode>, lookup: BundleLookup): Promise<void> {
  for (const node of nodes) {
    const layer = lookup.layers.find(({ storage }) => storage.name === node.storage);
    if (layer && isReplaceable(layer)) await listedAsLocked(node, layer);
  }
}

async function openStored(node: LayoutNode, layer: Layer): Promise<Readable> {
  const bundle = await listedAsLocked(node, layer);
  if (bundle) return bundle.open();
  const message = `${node.id.toString()} is locked, but the storage ${layer.storage.name} does not have it`;
  throw new RookeryError("BUNDLE_NOT_FOUND", message, {
    hint: `\`rookery update ${node.id.packageName}\` takes another version.`,
  });
}

async function listedAsLocked({ id, integrity = "" }: LayoutNode, layer: Layer): Promise<ListedBundle | undefined> {
  const listed = await layer.storage.list(id.packageName);
  if (id.version === undefined || !listed?.versions.includes(id.version)) return undefined;
  const bundle = listed.bundle(id.version);
  if (differ(integrity, bundle.integrity)) throw replaced(id, integrity, bundle.integrity, layer);
  return bundle;
}
