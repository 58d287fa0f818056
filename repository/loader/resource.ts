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

export function* findResources(bundles: readonly LoaderBundle[], written: unknown): Generator<Resource, void> {
  if (typeof written !== "string") throw new RookeryError("INVALID_REQUEST", "A resource's path must be a string");
  const path = posix.normalize(written.replaceAll("\\", "/"));
  if (path.startsWith("/") || path.startsWith("../") || path.includes("\0")) return;
  const [name, subpath] = splitSubpath(path);
  // The bundle that the path names goes first, so that no other bundle can shadow it with a folder of that name.
  const places = [
    ...bundles.filter((bundle) => bundle.name === name).map((bundle) => [bundle, subpath.slice(1)] as const),
    ...bundles.map((bundle) => [bundle, path] as const),
  ];
  for (const [bundle, inner] of places) {
    const file = fileIn(bundle, inner);
    if (!file) continue;
    yield { bundle: bundle.name, path: inner, url: pathToFileURL(file), stream: () => createReadStream(file) };
  }
}

/** Undefined if there is no such file, or if a link leads out of the bundle. */
function fileIn({ name, folder }: LoaderBundle, path: string): string | undefined {
  try {
    const file = realpathSync(join(folder, path));
    return file.startsWith(folder + sep) && statSync(file).isFile() ? file : undefined;
  } catch (error) {
    if (NO_SUCH_FILE.has(codeOf(error) ?? "")) return undefined;
    throw asFileFailure(error, `read ${quote(path)} of ${name}`);
  }
}
