// Some registries keep only npm's own fields in their metadata, and a resolution reads nothing but metadata.
import { isJsonObject } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import { registryFor } from "../../configuration/storage-settings.js";
import { displayUrl } from "../../http/address.js";
import type { BundleLookup } from "../../storage/lookup.js";
import type { LayoutNode } from "../layout/layout-node.js";

/** A warning if the tarball's manifest has `rookery.dependencies` that the node was resolved without. */
export function droppedDependencies(
  { id, locator, patch }: LayoutNode,
  { listed, packed }: { readonly listed: Manifest | undefined; readonly packed: Manifest },
  { layers }: BundleLookup,
): string | undefined {
  if (!listed || patch || locator?.type !== "storage") return undefined;
  const dropped = namesIn(packed).filter((name) => !namesIn(listed).includes(name));
  const server = layers.find(({ storage }) => storage.name === locator.storage)?.settings;
  if (dropped.length === 0 || server?.type !== "server") return undefined;
  const registry = displayUrl(registryFor(server, id.packageName).url);
  return (
    `${id.toString()} was resolved without its rookery.dependencies (${dropped.join(", ")}): the metadata from ` +
    `${registry} lacks them. Take it from a registry that keeps the "rookery" field`
  );
}

function namesIn({ json: { rookery } }: Manifest): string[] {
  return isJsonObject(rookery) && isJsonObject(rookery.dependencies) ? Object.keys(rookery.dependencies) : [];
}
