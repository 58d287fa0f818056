import { createReadStream, realpathSync, statSync } from "node:fs";
import { join, posix, sep } from "node:path";
import type { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import { asFileFailure, codeOf, quote, RookeryError } from "../../bundle/errors.js";
import type { LoaderBundle } from "./loader-bundle.js";
import { splitSubpath } from "./specifier.js";

const NO_SUCH_FILE = new Set(["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"]);

/** A file of a bundle. Unlike a module, it can be read even if the bundle's `exports` leaves it out. */
export interface Resource {
  /** The name of the bundle that holds it. */
  readonly bundle: string;
  /** Inside that bundle, with forward slashes. */
  readonly path: string;
  readonly url: URL;
  /** Each call reads the file from the start. */
  stream(): Readable;
}

/** The file that `bundle/path` names, and the file at `path` in each bundle that has one. */
export function* resourcesIn(bundles: readonly LoaderBundle[], written: string): Generator<Resource, void> {
  const path = normalize(written);
  if (path.startsWith("/") || path.startsWith("../") || path.includes("\0")) return;
  const [name, subpath] = splitSubpath(path);
  for (const bundle of bundles) {
    for (const inner of bundle.name === name ? [subpath.slice(1), path] : [path]) {
      const file = fileIn(bundle, inner);
      if (!file) continue;
      yield { bundle: bundle.name, path: inner, url: pathToFileURL(file), stream: () => createReadStream(file) };
    }
  }
}

/** Drops duplicates. The bundle that the path names goes first, so that no other can shadow it with such a folder. */
export function inSearchOrder(resources: readonly Resource[], written: string): Resource[] {
  const wanted = normalize(written);
  const distinct = [
    ...new Map(resources.map((each) => [`${each.bundle} ${each.path} ${each.url.href}`, each])).values(),
  ];
  const isNamed = ({ bundle, path }: Resource): boolean => `${bundle}/${path}` === wanted;
  return [...distinct.filter(isNamed), ...distinct.filter((resource) => !isNamed(resource))];
}

function normalize(path: unknown): string {
  if (typeof path !== "string") throw new RookeryError("INVALID_REQUEST", "A resource's path must be a string");
  return posix.normalize(path.replaceAll("\\", "/"));
}

/** Undefined if there is no such file, or if a link leads out of the bundle. */
function fileIn({ name, folder }: LoaderBundle, path: string): string | undefined {
  try {
    const file = realpathSync(join(folder, path));
    return file.startsWith(realpathSync(folder) + sep) && statSync(file).isFile() ? file : undefined;
  } catch (error) {
    if (NO_SUCH_FILE.has(codeOf(error) ?? "")) return undefined;
    throw asFileFailure(error, `read ${quote(path)} of ${name}`);
  }
}
