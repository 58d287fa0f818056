// Holds a storage to the bytes that a lock names.
import { RookeryError } from "../../../bundle/errors.js";
import type { BundleIdentifier } from "../../../bundle/identifier.js";
import { Integrity } from "../../../bundle/integrity.js";
import type { Resolution } from "../../../resolver/resolution.js";
import type { BundleLookup, Layer } from "../../../storage/lookup.js";
import { type Lock, LOCK_FILE, nameOf } from "./lock.js";

export interface Acceptance {
  /** The identifiers that `update` names, which may have any bytes. */
  readonly unlocked: ReadonlySet<string>;
  /** Whether all is updated, which accepts a replaced bundle only where replacing is ordinary. */
  readonly updatesAll: boolean;
}

/** Refuses a new resolution in which a locked version has other bytes, or has lost its storage. */
export function checkKept(resolution: Resolution<BundleLookup>, locks: readonly Lock[], acceptance: Acceptance): void {
  const { unlocked, updatesAll } = acceptance;
  const stored = locks
    .flatMap(({ nodes }) => Object.values(nodes))
    .filter(({ id, integrity, path }) => integrity !== undefined && path === undefined && !unlocked.has(id));
  const byName = new Map<string, typeof stored>();
  for (const node of stored) byName.set(nameOf(node), [...(byName.get(nameOf(node)) ?? []), node]);

  const lookup = resolution.root.context;
  for (const { id, storage, integrity } of resolution.nodes.values()) {
    const layer = lookup.layers.find((each) => each.storage.name === storage);
    if (!layer || integrity === undefined) continue;
    const named = byName.get(id.packageName) ?? [];
    // Otherwise a public package would stand in for a private one, on a machine that lacks the configuration.
    if (!updatesAll) for (const node of named) layerOf(lookup, node.storage, id);

    const hashes = named.filter((node) => node.id === id.toString()).map((node) => node.integrity ?? "");
    const [locked] = hashes;
    if (locked === undefined || (updatesAll && isReplaceable(layer))) continue;
    if (hashes.every((hash) => differ(hash, integrity))) throw replaced(id, locked, integrity, layer);
  }
}

export function layerOf(lookup: BundleLookup, name: string | undefined, id: BundleIdentifier): Layer {
  const layer = lookup.layers.find(({ storage }) => storage.name === name);
  if (layer) return layer;
  const message = `${LOCK_FILE} takes ${id.packageName} from the storage ${name ?? ""}, which is not configured`;
  const configured = lookup.layers.map(({ storage }) => storage.name).join(", ");
  throw new RookeryError("INVALID_CONFIGURATION", message, {
    hint: `Add it to "storages", or run \`rookery update ${id.packageName}\` to look in those that are: ${configured}.`,
  });
}

/** Hashes of two algorithms say nothing of each other, and a registry may move to a stronger one. */
export function differ(first: string, second: string): boolean {
  const [a, b] = [Integrity.tryParse(first), Integrity.tryParse(second)];
  return a?.algorithm === b?.algorithm && a?.hex !== b?.hex;
}

export function isReplaceable({ settings }: Layer): boolean {
  return settings.type !== "server";
}

export function replaced(id: BundleIdentifier, locked: string, actual: string, layer: Layer): RookeryError {
  const message = `${id.toString()} is locked as ${locked}, but the storage ${layer.storage.name} has ${actual}`;
  return new RookeryError("INTEGRITY", message, {
    hint: isReplaceable(layer)
      ? `If it was replaced on purpose, \`rookery update ${id.packageName}\` accepts it.`
      : "A published version never changes. Check that this is the server that the lock was made with.",
  });
}
