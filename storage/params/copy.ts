// Finds the tarballs and folders that a params storage names, and copies them into the home.
import { createReadStream, existsSync, realpathSync, statSync } from "node:fs";
import { dirname, posix, resolve } from "node:path";
import { glob } from "tinyglobby";
import { packFolder } from "../../bundle/archive/pack.js";
import type { ArchiveSummary } from "../../bundle/archive/read.js";
import { asFileFailure, quote, RookeryError } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import type { ParamsSettings } from "../../configuration/storage-settings.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import type { Leases } from "../home/leases.js";
import type { ListedBundle } from "../storage.js";
import type { TarballFolder } from "../tarball-folder.js";

const TARBALL_NAME = /\.(?:tgz|tar|tar\.gz)$/i;

/** Copies every tarball that the settings name, and packs every folder. The leases protect the copies from a prune. */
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
async function readerOf(path: string, limits: Limits): Promise<() => AsyncIterable<Uint8Array>> {
  if (statSync(path, { throwIfNoEntry: false })?.isFile()) return () => createReadStream(path);
  const packed = await packFolder(path, { limits, workspaceRootOf });
  return () => packed.stream();
}

/** The files and folders that the settings name, each once. */
export async function findBundles({ name, bundles, base }: ParamsSettings): Promise<string[]> {
  const found = new Map<string, string>();
  const unmatched: string[] = [];
  for (const written of bundles) {
    try {
      const paths = await expand(written, base);
      if (paths.length === 0) unmatched.push(JSON.stringify(written));
      for (const path of paths) found.set(realpathSync(path), path);
    } catch (error) {
      throw asFileFailure(error, `read ${quote(written)}`);
    }
  }
  if (unmatched.length === 0) return [...found.values()];
  const message = `No tarball or package folder matches ${unmatched.join(" or ")} of ${name}.bundles`;
  throw new RookeryError("INVALID_CONFIGURATION", message, { hint: `Relative paths start from ${base}.` });
}

/**
 * The part of a path that exists literally is not a pattern, so `build [old]/*.tgz` has one wildcard. A backslash is a
 * separator, never an escape.
 */
async function expand(written: string, base: string): Promise<string[]> {
  if (existsSync(resolve(base, written))) return [resolve(base, written)];
  const segments = written.split(/(?<=[\\/])/).map((segment) => segment.replace(/\\$/, "/"));
  const folderOf = (count: number): string => resolve(base, segments.slice(0, count).join(""));
  let literal = segments.length;
  while (literal > 0 && !existsSync(folderOf(literal))) literal--;
  if (literal === segments.length) return [folderOf(literal)];
  return match(segments.slice(literal).join(""), folderOf(literal));
}

async function match(pattern: string, cwd: string): Promise<string[]> {
  const ignore = pattern.includes("node_modules") ? [] : ["**/node_modules/**"];
  const options = { cwd, ignore, absolute: true, expandDirectories: false };
  // A folder is found by its manifest, because tinyglobby follows a link to a folder but does not report it.
  const [files, manifests] = await Promise.all([
    glob(pattern, options),
    glob(posix.join(pattern, "package.json"), options),
  ]);
  // `packages/*` also matches a README, which nobody meant.
  const tarballs = /[*/]$/.test(pattern) ? files.filter((path) => TARBALL_NAME.test(path)) : files;
  return [...tarballs, ...manifests.map(dirname)].map((path) => resolve(path)).sort();
}
