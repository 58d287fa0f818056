// Specs that name a place: a path or a URL. They are read alike in manifests and in other managers' locks.
import { statSync } from "node:fs";
import { posix, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { expandTilde } from "../../../configuration/paths.js";
import { pathFrom } from "../../../configuration/workspace-root.js";

export interface PathSpec {
  readonly protocol: "file" | "link" | "portal";
  readonly path: string;
}

/** To npm, `file://../lib` is relative. */
const PROTOCOL = /^(file|link|portal):(?:\/{1,3}(?=\.\.?(?:\/|$)))?(.*)$/s;
/** `.`, `..`, `./`, `../`, `~/`, `/` or `C:\`. */
const PATH_START = /^(?:\.\.?(?:[/\\]|$)|~?[/\\]|[a-z]:[/\\])/i;

/** Reads `file:`, `link:` and `portal:`, or what npm takes for a path without one. Undefined for any other spec. */
export function parsePathSpec(spec: string): PathSpec | undefined {
  const [, protocol, path = spec] = PROTOCOL.exec(spec) ?? [];
  const isBarePath = PATH_START.test(spec) || (isTarballPath(spec) && !spec.includes(":"));
  if (protocol === undefined && !isBarePath) return undefined;
  const fromUrl = protocol === "file" && path.startsWith("///") ? pathOfUrl(spec) : undefined;
  return {
    protocol: protocol === "link" || protocol === "portal" ? protocol : "file",
    path: fromUrl ?? path.replaceAll("\\", "/"),
  };
}

export function isTarballPath(path: string): boolean {
  return /\.(?:tgz|tar\.gz|tar)$/i.test(path);
}

export function isUrl(text: string): boolean {
  return /^https?:\/\//i.test(text);
}

export function withoutFragment(url: string): string {
  return url.replace(/#.*/s, "");
}

export function locate({ path }: PathSpec, base: string): string {
  return resolve(base, expandTilde(path));
}

/** The path from the root that a spec leads to, if the spec is written in the folder `from`. */
export function pathIn(spec: PathSpec, root: string, from: string): string {
  return pathFrom(root, locate(spec, resolve(root, from)));
}

export function isInside(path: string): boolean {
  return path.split("/")[0] !== "..";
}

/** The folder that the paths in a `file:` dependency's own manifest start from. For a tarball, the one that it lies in. */
export function folderOfSource(root: string, path: string): string {
  return statSync(resolve(root, path), { throwIfNoEntry: false })?.isFile() ? posix.dirname(path) : path;
}

function pathOfUrl(url: string): string | undefined {
  try {
    return fileURLToPath(url);
  } catch {
    // A `%` that is no escape is part of a name.
    return undefined;
  }
}
