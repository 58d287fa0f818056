// What this machine knows of a locked bundle with no request: its content in the store, or its storage's listing.
import { RookeryError } from "../../../bundle/errors.js";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import type { Manifest } from "../../../bundle/manifest.js";
import type { StoredBundle } from "../../../storage/content-store.js";
import type { Layer } from "../../../storage/lookup.js";
import type { ListedVersions } from "../../../storage/storage.js";
import { fetchContent } from "../../fetch/fetch.js";
import { listedAsLocked } from "../../fetch/storage.js";
import { locatorOf, type LockedNode, nameOf, versionOf } from "../lock/lock.js";
import type { OpenWorkspace } from "../open.js";

/** Each answer is undefined where it is not known. The workspace must have been opened `withoutNetwork`. */
export class KnownBundles {
  constructor(private readonly open: OpenWorkspace) {}

  async contentOf(node: LockedNode): Promise<StoredBundle | undefined> {
    const { id, integrity, patch } = node;
    const locator = locatorOf(node);
    if (!locator || locator.type === "link") return undefined;
    const request = { locator, id: BundleIdentifier.parse(id), integrity, patch };
    return ifKnown(() => fetchContent(request, this.open.contents.fetching));
  }

  layerOf(node: LockedNode): Layer | undefined {
    return this.open.context.lookup.layers.find(({ storage }) => storage.name === node.storage);
  }

  /** A listing that is older than the locked version tells nothing of it. */
  async listingOf(node: LockedNode): Promise<ListedVersions | undefined> {
    const listed = await ifKnown(() => this.layerOf(node)?.storage.list(nameOf(node)));
    return listed?.versions.includes(versionOf(node)) ? (listed.ofAnyAge ?? listed) : undefined;
  }

  /** A server lists only the fields that an install needs. */
  async listedManifestOf(node: LockedNode): Promise<Manifest | undefined> {
    const layer = this.layerOf(node);
    const bundle =
      layer && (await ifKnown(() => listedAsLocked(BundleIdentifier.parse(node.id), node.integrity, layer)));
    return bundle?.manifest;
  }
}

/** Undefined after an expected failure, such as `OFFLINE`. The caller must say that it does not know. */
export async function ifKnown<Value>(read: () => Promise<Value> | Value): Promise<Value | undefined> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof RookeryError) return undefined;
    throw error;
  }
}
