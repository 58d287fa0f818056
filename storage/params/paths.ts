import { existsSync, realpathSync } from "node:fs";
import { dirname, posix, resolve } from "node:path";
import { glob } from "tinyglobby";
import { asFileFailure, quote, RookeryError } from "../../bundle/errors.js";
import type { ParamsSettings } from "../../configuration/storage-settings.js";

const TARBALL_NAME = /\.(?:tgz|tar|tar\.gz)$/i;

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

/** What exists as it is written is no pattern, so `build [old]/*.tgz` has one wildcard. A backslash escapes nothing. */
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
