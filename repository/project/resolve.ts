import type { Manifest } from "../../bundle/manifest.js";
import type { Resolution } from "../../resolver/resolution.js";
import type { BundleLookup } from "../../storage/lookup.js";
import type { ResolveOptions } from "../repository.js";
import type { ProjectContext } from "./context.js";
import { readLockSides } from "./lock/file.js";
import { readNpmLock } from "./lock/npm-lock.js";
import { idsNamed, preferredOf } from "./lock/preferred.js";
import { suppliesOf } from "./supplies.js";

/** Resolves a project as an install would, preferring the locked versions of all but `unlocked`. It writes no file of it. */
export async function resolveProject(
  project: ProjectContext,
  manifest: Manifest,
  options: ResolveOptions,
  unlocked: readonly string[] = [],
): Promise<Resolution<BundleLookup>> {
  const sides = readLockSides(project.folder);
  const earlier = sides.length > 0 ? sides : readNpmLock(project.folder, manifest);
  return project.resolve(manifest, {
    ...options,
    locked: options.locked ?? preferredOf(earlier, idsNamed(unlocked, earlier)),
    platform: { ...options.platform, node: options.platform?.node ?? sides[0]?.node },
    supplied: await suppliesOf(manifest, project),
  });
}
