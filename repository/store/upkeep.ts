// Verifies and prunes all that the home holds and could fetch again. What was published to `local` is never touched.
import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, codeOf, RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import { entriesOf, isOwnedName, ownedIn, ownedName } from "../../concurrency/owned-files.js";
import { ContentChecker, type Damage, dropDamaged, dropUnused } from "../../storage/content/upkeep.js";
import type { ContentStore } from "../../storage/content-store.js";
import type { BundleLookup } from "../../storage/lookup.js";
import { paramsCopiesIn } from "../../storage/params/storage.js";
import { isBuildSite, siteOf } from "../layout/build-site.js";
import { readUnitRecord } from "../layout/unit-record.js";
import { LoaderRecords } from "../loader/loader-record.js";
import { tarballOf } from "./tarball.js";

export interface VerifyReport {
  /** How many stored bundles were checked. */
  readonly checked: number;
  readonly damaged: readonly DamagedBundle[];
}

export interface DamagedBundle {
  readonly id: string;
  /** The files that had changed or were gone. */
  readonly paths: readonly string[];
  /** If not, the changed content is removed all the same, and the next use fetches the bundle. */
  readonly restored: boolean;
}

export interface PruneReport {
  readonly bundles: number;
  /** Folders of the layout. */
  readonly folders: number;
  readonly bytes: number;
}

export interface HomeStore {
  readonly home: string;
  readonly layout: string;
  readonly contentStore: ContentStore;
  readonly lookup: BundleLookup;
}

export async function verifyHome(parts: HomeStore): Promise<VerifyReport> {
  try {
    // The layout goes first, while the indexes that say what it should hold are all there.
    const laidOut = await dropChangedFolders(parts);
    const { checked, damaged: stored } = await dropDamaged(parts.contentStore.folder);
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

export async function pruneHome({ home, layout, contentStore }: HomeStore): Promise<PruneReport> {
  try {
    return await contentStore.leases.whilePruning((held) => {
      for (const path of [...ownedIn(home).abandoned, ...ownedIn(layout).abandoned]) discard(path);
      const unused = unitsIn(layout).filter((name) => !held.has(name) && !held.has(siteOf(layout, name)));
      for (const name of unused) retire(layout, name);
      const sites = new Set([...held, ...unitsIn(layout).map((name) => siteOf(layout, name))]);
      for (const name of entriesOf(layout).filter(isBuildSite)) if (!sites.has(name)) retire(layout, name);
      const inUse = unitsIn(layout).flatMap((name) => readUnitRecord(join(layout, name)) ?? []);
      const freed = dropUnused(contentStore.folder, new Set([...held, ...inUse.map(({ integrity }) => integrity)]));
      paramsCopiesIn(home).sweep(held);
      new LoaderRecords(home).sweep();
      retire(home, "cache");
      return { ...freed, folders: unused.length };
    });
  } catch (error) {
    throw asFileFailure(error, `prune ${home}`);
  }
}

/** A folder with changed content is removed whole. The next use lays it out again, under the same name. */
async function dropChangedFolders({ layout, contentStore }: HomeStore): Promise<Damage[]> {
  const checker = new ContentChecker();
  const damaged: Damage[] = [];
  for (const name of unitsIn(layout)) {
    const members = readUnitRecord(join(layout, name));
    let isSound = members !== undefined;
    for (const { id, integrity, folder, built } of members ?? []) {
      if (built) continue;
      const files = contentStore.folder.indexOf(integrity)?.files;
      const paths = [];
      for (const file of files ?? []) {
        if (!(await checker.matches(join(layout, name, folder, file.path), file))) paths.push(file.path);
      }
      if (paths.length > 0) damaged.push({ id, integrity, paths });
      isSound &&= files !== undefined && paths.length === 0;
    }
    if (!isSound) retire(layout, name);
  }
  return damaged;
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
  return entriesOf(layout).filter((name) => !isOwnedName(name) && !isBuildSite(name));
}

/** Renames first, so that nobody finds half of the folder. */
function retire(parent: string, name: string): void {
  const retired = join(parent, ownedName());
  try {
    renameSync(join(parent, name), retired);
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
  }
  discard(retired);
}

function discard(path: string): void {
  rmSync(path, { force: true, recursive: true });
}
