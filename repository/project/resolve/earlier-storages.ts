// What the storages that are not servers hold of a lock's bundles. An overlay takes it, and other commands warn of it.
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { hashesDiffer } from "../../../bundle/integrity.js";
import { newestFirst } from "../../../bundle/versions/version.js";
import type { TrackedReads } from "../../../configuration/reads.js";
import { recordsFolderOf } from "../../../storage/local/storage.js";
import type { BundleLookup, Layer } from "../../../storage/lookup.js";
import type { ListedVersions } from "../../../storage/storage.js";
import { isReplaceable } from "../../fetch/storage.js";
import { locatorOf, type Lock, LOCK_FILE, type LockedNode, nameOf, versionOf } from "../lock/lock.js";
import type { OpenWorkspace } from "../open.js";

/** The versions of one name in one storage. */
export interface LayerListing {
  readonly layer: Layer;
  readonly listed: ListedVersions;
}

const MAX_NAMED = 5;

/** Asks only the storages that are not servers. */
export class EarlierStorages {
  readonly #names = new Map<Layer, Promise<ReadonlySet<string> | undefined>>();

  constructor(private readonly lookup: BundleLookup) {}

  /** The storage that a lock names, or else the first server. */
  layerOf(storage: string | undefined): Layer | undefined {
    return this.lookup.layers.find((layer) =>
      storage === undefined ? !isReplaceable(layer) : layer.storage.name === storage,
    );
  }

  /** In the order of lookup, up to and including `last`. */
  layersUpTo(last: Layer | undefined): Layer[] {
    const { layers } = this.lookup;
    return layers.slice(0, last ? layers.indexOf(last) + 1 : undefined).filter(isReplaceable);
  }

  /** Undefined if the storage cannot list its names. */
  namesIn(layer: Layer): Promise<ReadonlySet<string> | undefined> {
    const names = this.#names.get(layer) ?? packageNamesOf(layer);
    this.#names.set(layer, names);
    return names;
  }

  async listingsOf(name: string, last: Layer | undefined): Promise<LayerListing[]> {
    const listings: LayerListing[] = [];
    for (const layer of this.layersUpTo(last)) {
      const names = await this.namesIn(layer);
      if (names && !names.has(name)) continue;
      const listed = await layer.storage.list(name);
      if (listed) listings.push({ layer, listed });
    }
    return listings;
  }
}

/** The nodes that come from a storage. */
export function storedNodesOf({ nodes }: Lock): LockedNode[] {
  return Object.values(nodes).filter((node) => locatorOf(node)?.type === "storage");
}

/** Whether the reads that `storageWarningsOf` tracks show every change of what these storages hold. */
export function areStoragesTracked({ layers }: BundleLookup): boolean {
  return layers.every(({ settings }) =>
    settings.type === "params" ? settings.bundles.length === 0 : ["local", "server"].includes(settings.type),
  );
}

/** What a command that uses a lock with no overlay has to say of these storages. */
export async function storageWarningsOf(lock: Lock, { context, workspace }: OpenWorkspace): Promise<string[]> {
  const { lookup } = context;
  return [...(await shadowWarnings(lock, lookup, workspace.reads)), ...portabilityWarnings(lock, lookup)];
}

/** A line for each locked bundle that an earlier storage has, or that its own storage has replaced. */
async function shadowWarnings(lock: Lock, lookup: BundleLookup, reads: TrackedReads): Promise<string[]> {
  const storages = new EarlierStorages(lookup);
  const warningOf = async (node: LockedNode): Promise<string[]> => {
    const own = storages.layerOf(node.storage);
    const [first] = own ? await storages.listingsOf(nameOf(node), own) : [];
    if (!first || (first.layer === own && !(await isReplaced(node, first.listed)))) return [];
    const change =
      first.layer === own
        ? "which now has other content for it"
        : `but the earlier storage ${first.layer.storage.name} has ${formatVersions(nameOf(node), first.listed)}`;
    return [
      `${node.id} is locked from the storage ${node.storage ?? ""}, ${change}; to take that, use --overlay with install, build or run`,
    ];
  };
  try {
    // `publish --local` changes no file of the project, and yet the next install has something to say.
    for (const { settings } of lookup.layers) if (settings.type === "local") reads.tree(recordsFolderOf(settings.root));
    return [...new Set((await Promise.all(storedNodesOf(lock).map(warningOf))).flat())];
  } catch (error) {
    // The lock does not need these storages, so their failure stops nothing.
    if (!(error instanceof RookeryError)) throw error;
    return [`cannot tell whether an earlier storage has a locked bundle: ${messageOf(error)}`];
  }
}

/** One line if the lock takes bundles from a params or local storage, and otherwise none. */
export function portabilityWarnings(lock: Lock, { layers }: BundleLookup): string[] {
  const onThisMachine = layers.flatMap(({ storage, settings }) =>
    settings.type === "params" || settings.type === "local" ? storage.name : [],
  );
  const nodes = storedNodesOf(lock).filter(({ storage = "" }) => onThisMachine.includes(storage));
  const bundles = [...new Set(nodes.map(({ id, storage = "" }) => `${id} from the storage ${storage}`))];
  if (bundles.length === 0) return [];
  const more = bundles.length > MAX_NAMED ? ` and ${bundles.length - MAX_NAMED} more` : "";
  return [
    `only this machine can install ${LOCK_FILE}, which takes ${bundles.slice(0, MAX_NAMED).join(", ")}${more}; ` +
      "before you share it, lock a server's version, and use --overlay to work with your own",
  ];
}

export function formatVersions(name: string, { versions }: ListedVersions): string {
  return newestFirst(versions)
    .map((version) => `${name}@${version}`)
    .join(", ");
}

async function packageNamesOf({ storage }: Layer): Promise<ReadonlySet<string> | undefined> {
  return storage.packageNames && new Set(await storage.packageNames());
}

async function isReplaced(node: LockedNode, listed: ListedVersions): Promise<boolean> {
  const version = versionOf(node);
  if (node.integrity === undefined || !listed.versions.includes(version)) return false;
  return hashesDiffer(node.integrity, (await listed.bundle(version)).integrity);
}
