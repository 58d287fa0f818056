// `store verify` and `store prune`. They touch only what can be made again, never what was published to `local`.
import { join } from "node:path";
import { setImmediate as yieldToSignals } from "node:timers/promises";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import type { HeldLock } from "../../concurrency/file-lock.js";
import { entriesOf, isOwnedName, ownedIn } from "../../concurrency/owned-files.js";
import { removeTree } from "../../concurrency/portable-files.js";
import { ContentChecker, dropDamaged, dropUnused } from "../../storage/content/maintenance.js";
import type { Damage } from "../../storage/content/store-folder.js";
import type { ContentStore } from "../../storage/content-store.js";
import { LocalStorage } from "../../storage/local/storage.js";
import type { BundleLookup } from "../../storage/lookup.js";
import { paramsCopiesIn } from "../../storage/params/storage.js";
import { packsFolderOf, packsIn, trimPacks } from "../build/cache/packs.js";
import { LinkingProjects } from "../layout/shared/linking-projects.js";
import { isBuildFolder, readUnitRecord, realNameOf, removeAtomically } from "../layout/unit-folder.js";
import { LoaderRecords } from "../loader/loader-record.js";
import { SetNotes } from "../plugins/notes.js";
import { Recipes } from "../project/checkouts/recipe.js";
import { tarballOf } from "./tarball.js";

/** How long a prune removes files before it looks whether Ctrl-C was pressed. */
const MAX_DEAF_MS = 250;

export interface VerifyReport {
  /** How many stored bundles were checked. */
  readonly checked: number;
  readonly damaged: readonly DamagedBundle[];
}

export interface DamagedBundle {
  readonly id: string;
  /** The files that had changed or were gone. */
  readonly paths: readonly string[];
  /** Whether it was fetched again. The changed content is removed either way, so the next use fetches it. */
  readonly restored: boolean;
}

export interface PruneReport {
  readonly bundles: number;
  /** How many folders of the layout were removed. */
  readonly folders: number;
  /** Includes the build cache. */
  readonly bytes: number;
}

export interface BuildCacheUsage {
  readonly path: string;
  readonly bytes: number;
  /** The setting `buildCacheSize`. */
  readonly maxBytes: number;
}

/** The parts of a home that hold bundles, and the lookup that can fetch them again. */
export interface HomeStore {
  readonly home: string;
  /** The layout's folder. */
  readonly layout: string;
  readonly contentStore: ContentStore;
  readonly lookup: BundleLookup;
}

export async function verifyHome(parts: HomeStore): Promise<VerifyReport> {
  try {
    // The layout is checked against the store's indexes, so it goes before any damaged index is removed.
    const laidOut = await dropChangedFolders(parts);
    const { checked, damaged: stored } = await dropDamaged(parts.contentStore.folder);
    dropCopiesOf(stored, parts.layout);
    const byIntegrity = new Map([...laidOut, ...stored].map((damage) => [damage.integrity, damage]));
    const damaged = [];
    for (const damage of byIntegrity.values()) {
      damaged.push({ id: damage.id, paths: damage.paths, restored: await restore(damage, parts) });
    }
    return { checked, damaged };
  } catch (error) {
    throw asFileFailure(error, `verify ${parts.home}`);
  }
}

export async function pruneHome(parts: HomeStore): Promise<PruneReport> {
  try {
    return await parts.contentStore.leases.whilePruning((held, lock) => removeUnused(parts, held, lock));
  } catch (error) {
    throw asFileFailure(error, `prune ${parts.home}`);
  }
}

export function buildCacheUsageIn(home: string, maxBytes: number): BuildCacheUsage {
  const path = packsFolderOf(home);
  try {
    return { path, bytes: packsIn(path).reduce((sum, { size }) => sum + size, 0), maxBytes };
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  }
}

async function removeUnused(
  { home, layout, contentStore, lookup }: HomeStore,
  leased: ReadonlySet<string>,
  lock: HeldLock,
): Promise<PruneReport> {
  const linked = new LinkingProjects(home, contentStore.leases).sweep(leased);
  const held = new Set([...leased, ...linked, ...SetNotes.sweep(home, leased)]);
  let yieldedAt = performance.now();
  const beforeRemoval = async (): Promise<void> => {
    if (performance.now() - yieldedAt > MAX_DEAF_MS) yieldedAt = await yieldToSignals(performance.now());
    // Once the lock is lost, other processes lease more than `held` has.
    lock.confirm();
  };
  for (const path of [...ownedIn(home).abandoned, ...ownedIn(layout).abandoned]) removeTree(path);
  const unused = unitsIn(layout).filter((name) => !held.has(name) && !held.has(realNameOf(layout, name)));
  for (const name of unused) {
    await beforeRemoval();
    removeAtomically(layout, name);
  }

  await beforeRemoval();
  const keptFolders = new Set([...held, ...unitsIn(layout).map((name) => realNameOf(layout, name))]);
  for (const name of entriesOf(layout).filter(isBuildFolder))
    if (!keptFolders.has(name)) removeAtomically(layout, name);

  const inUse = unitsIn(layout).flatMap((name) => readUnitRecord(join(layout, name)) ?? []);
  const kept = new Set([...held, ...inUse.map(({ integrity }) => integrity)]);
  const freed = await dropUnused(contentStore.folder, kept, beforeRemoval);
  await beforeRemoval();
  paramsCopiesIn(home).sweep(held);
  for (const { storage } of lookup.layers) if (storage instanceof LocalStorage) storage.removeAbandoned();
  new LoaderRecords(home).sweep();
  new Recipes(home).sweep();
  removeAtomically(home, "cache");
  return { ...freed, bytes: freed.bytes + trimPacks(packsFolderOf(home), 0), folders: unused.length };
}

/** A folder with changed content is removed whole. The next use lays it out again, under the same name. */
async function dropChangedFolders({ layout, contentStore }: HomeStore): Promise<Damage[]> {
  const checker = new ContentChecker();
  const damaged: Damage[] = [];
  for (const name of unitsIn(layout)) {
    const bundles = readUnitRecord(join(layout, name));
    let isIntact = bundles !== undefined;
    for (const { id, integrity, folder, built } of bundles ?? []) {
      if (built) continue;
      const files = contentStore.folder.indexOf(integrity)?.files;
      const paths = await checker.changedIn(join(layout, name, folder), files ?? []);
      if (paths.length > 0) damaged.push({ id, integrity, paths });
      isIntact &&= files !== undefined && paths.length === 0;
    }
    if (!isIntact) removeAtomically(layout, name);
  }
  return damaged;
}

/** A copy that was built or patched cannot be checked, but may have been made from the damaged files. */
function dropCopiesOf(damaged: readonly Damage[], layout: string): void {
  const ids = new Set(damaged.map(({ id }) => id));
  for (const name of ids.size > 0 ? unitsIn(layout) : []) {
    if (readUnitRecord(join(layout, name))?.some(({ id }) => ids.has(id))) removeAtomically(layout, name);
  }
}

async function restore({ id, integrity }: Damage, { contentStore, lookup }: HomeStore): Promise<boolean> {
  const open = async (): ReturnType<typeof tarballOf> => tarballOf(BundleIdentifier.parse(id), integrity, lookup);
  try {
    await contentStore.obtain({ integrity, origin: id, open });
    return true;
  } catch (error) {
    if (error instanceof RookeryError) return false;
    throw error;
  }
}

function unitsIn(layout: string): string[] {
  return entriesOf(layout).filter((name) => !isOwnedName(name) && !isBuildFolder(name));
}
