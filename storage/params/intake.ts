import { createReadStream, statSync } from "node:fs";
import { packFolder } from "../../bundle/archive/pack.js";
import type { ArchiveSummary } from "../../bundle/archive/read.js";
import { RookeryError } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import type { ParamsSettings } from "../../configuration/storage-settings.js";
import type { Leases } from "../home/leases.js";
import type { ListedBundle } from "../storage.js";
import type { TarballFolder } from "../tarball-folder.js";
import { findBundles } from "./paths.js";

/** Copies every tarball that the settings name, and packs every folder. The leases keep a prune from the copies. */
export async function copyBundles(
  settings: ParamsSettings,
  { copies, leases, limits }: { copies: TarballFolder; leases: Leases; limits: Limits },
): Promise<ListedBundle[]> {
  const found = new Map<string, { origin: string; bundle: ListedBundle }>();
  for (const origin of await findBundles(settings)) {
    const onRead = ({ manifest, integrity }: ArchiveSummary): Promise<void> => {
      const id = manifest.id.toString();
      const earlier = found.get(id);
      if (earlier && earlier.bundle.integrity !== integrity) {
        throw new RookeryError("INVALID_CONFIGURATION", `${earlier.origin} and ${origin} are both ${id}, but differ`, {
          hint: `Leave one out of ${settings.name}.bundles, or give it a version of its own.`,
        });
      }
      found.set(id, { origin, bundle: copies.bundle(manifest, integrity) });
      return leases.hold([integrity]);
    };
    await copies.add(await readerOf(origin, limits), { origin, limits, onRead });
  }
  return [...found.values()].map(({ bundle }) => bundle);
}

/** Reads a tarball, or packs a folder. */
export async function readerOf(path: string, limits: Limits): Promise<() => AsyncIterable<Uint8Array>> {
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) return () => createReadStream(path);
  const packed = await packFolder(path, { limits });
  return () => packed.stream();
}
