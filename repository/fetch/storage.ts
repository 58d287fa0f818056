// Fetches a storage's version, and checks that the storage still has the bytes that a lock names.
import type { Readable } from "node:stream";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import type { BundleIdentifier } from "../../bundle/identifier.js";
import { hashesDiffer } from "../../bundle/integrity.js";
import type { StorageLocator } from "../../bundle/locator.js";
import { Outage } from "../../http/outage.js";
import { StoreClosed } from "../../storage/content-store.js";
import type { BundleLookup, Layer } from "../../storage/lookup.js";
import type { ListedBundle } from "../../storage/storage.js";
import type { LayoutNode } from "../layout/layout-node.js";
import type { FetchContext, Fetcher } from "./fetcher.js";

const WRONG_ADDRESS = new Set<string | undefined>(["ACCESS_DENIED", "INTEGRITY", "SERVER_UNAVAILABLE"]);

export const fetchStored: Fetcher<StorageLocator> = async (request, context) => {
  const content = await obtainStored(request, context);
  const layer = context.lookup.layers.find(({ storage }) => storage.name === request.locator.storage);
  if (layer) refuseOtherBundle(request.id, content.manifest.id.toString(), layer);
  return content;
};

/** Whether a node is a registry's, has no patch, and was never stored. The HTTP client bounds such fetches, however many are asked for. */
export function needsDownload(
  { locator, integrity, patch }: LayoutNode,
  { lookup, contentStore }: FetchContext,
): boolean {
  if (locator?.type !== "storage" || integrity === undefined || patch) return false;
  const layer = lookup.layers.find(({ storage }) => storage.name === locator.storage);
  return layer !== undefined && !isReplaceable(layer) && !contentStore.folder.mayHave(integrity);
}

/** A registry's tarballs are not held to their names, since some old ones on npm have another inside. */
export function refuseOtherBundle(id: BundleIdentifier, packed: string, { settings }: Layer): void {
  if (settings.type !== "own" || packed === id.toString()) return;
  const message = `The storage ${settings.name} gave the tarball of ${packed} for ${id.toString()}`;
  throw new RookeryError("INVALID_BUNDLE", message);
}

/** A storage is asked only if the store lacks the content, and only the storage that the locator names. */
const obtainStored: Fetcher<StorageLocator> = async (request, { contentStore, lookup, onFetch, signal }) => {
  const { locator, id } = request;
  const origin = id.toString();
  const layer = (): Layer => layerOf(lookup, locator.storage, id);
  const integrity = request.integrity ?? (await requireListed(id, undefined, layer())).integrity;
  const listed = (refusal?: string): Promise<ListedBundle> => requireListed(id, integrity, layer(), refusal);

  // Downloads are asked for all at once, so each is reported only as it begins.
  let report = onFetch;
  const reported = (tarball: Readable): Readable => {
    try {
      report?.(origin);
      report = undefined;
      return tarball;
    } catch (error) {
      tarball.destroy();
      throw error;
    }
  };

  // Whether the tarball's address came from the metadata. It stays undefined if this call joined another's fetch.
  let isListed: boolean | undefined;
  const open = async (): Promise<Readable> => {
    const { storage } = layer();
    const kept = await storage.openByIntegrity?.(integrity);
    const unlisted = kept ?? (id.version && storage.openUnlisted?.(id.packageName, id.version, locator.tarball));
    isListed = !unlisted;
    return reported(await (unlisted || (await listed()).open({ isReadAtOnce: true })));
  };
  try {
    return await contentStore.obtain({ integrity, origin, open }, signal);
  } catch (error) {
    if (isListed || !mayBeWrongAddress(error)) throw error;
    // The metadata has the right address, or shows that the version is gone or was replaced.
    const refusal = codeOf(error) === "ACCESS_DENIED" ? messageOf(error) : undefined;
    return contentStore.obtain(
      { integrity, origin, open: async () => reported(await (await listed(refusal)).open()) },
      signal,
    );
  }
};

function mayBeWrongAddress(error: unknown): boolean {
  if (error instanceof StoreClosed) return false;
  return error instanceof Outage ? !error.details.isTransient : WRONG_ADDRESS.has(codeOf(error));
}

/** Refuses a bundle that was replaced in a storage that is no server, even where the store still has what is locked. */
export async function refuseReplaced(nodes: Iterable<LayoutNode>, lookup: BundleLookup): Promise<void> {
  for (const { id, locator, integrity } of nodes) {
    if (locator?.type !== "storage") continue;
    const layer = lookup.layers.find(({ storage }) => storage.name === locator.storage);
    if (layer && isReplaceable(layer)) await listedAsLocked(id, integrity, layer);
  }
}

/** `refusal` is how the registry refused the tarball, which may say why the version is not listed. */
async function requireListed(
  id: BundleIdentifier,
  integrity: string | undefined,
  layer: Layer,
  refusal?: string,
): Promise<ListedBundle> {
  const bundle = await listedAsLocked(id, integrity, layer);
  if (bundle) return bundle;
  const listed = await layer.storage.list(id.packageName);
  const withheld = (listed?.ofAnyAge ?? listed)?.withheld?.get(id.version ?? "");
  const absence = `the storage ${layer.storage.name} does not have it${refusal ? `. ${refusal}` : ""}`;
  const message = `${id.toString()} is locked, but ${withheld ? `it ${withheld}` : absence}`;
  throw new RookeryError("BUNDLE_NOT_FOUND", message, {
    hint: `\`rookery update ${id.packageName}\` takes another version.`,
  });
}

/** Undefined if the storage does not list the version. It fails if the storage has other bytes for it. */
export async function listedAsLocked(
  id: BundleIdentifier,
  integrity: string | undefined,
  layer: Layer,
): Promise<ListedBundle | undefined> {
  const listed = await layer.storage.list(id.packageName);
  if (id.version === undefined || !listed?.versions.includes(id.version)) return undefined;
  const bundle = await (listed.ofAnyAge ?? listed).bundle(id.version);
  if (integrity && hashesDiffer(integrity, bundle.integrity))
    throw replacedError(id, integrity, bundle.integrity, layer);
  return bundle;
}

export function layerOf(lookup: BundleLookup, name: string | undefined, id: BundleIdentifier): Layer {
  const layer = lookup.layers.find(({ storage }) => storage.name === name);
  if (layer) return layer;
  const message = `rookery.lock takes ${id.packageName} from the storage ${name ?? ""}, which is not configured`;
  const configured = lookup.layers.map(({ storage }) => storage.name).join(", ");
  throw new RookeryError("INVALID_CONFIGURATION", message, {
    hint: `Add it to "storages", or run \`rookery update ${id.packageName}\` to look in those that are: ${configured}.`,
  });
}

export function isReplaceable({ settings }: Layer): boolean {
  return settings.type !== "server";
}

export function replacedError(id: BundleIdentifier, locked: string, actual: string, layer: Layer): RookeryError {
  const message = `${id.toString()} is locked as ${locked}, but the storage ${layer.storage.name} has ${actual}`;
  return new RookeryError("INTEGRITY", message, {
    hint: isReplaceable(layer)
      ? `To follow its edits, use --overlay with install, build or run. \`rookery update ${id.packageName}\` locks it as it is now.`
      : "A published version never changes. Check that this is the server that the lock was made with.",
  });
}
