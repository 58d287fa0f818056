// The locations of files that are not on disk. None can clash with one on disk, which never has two slashes in a row.
import type { BuildPath } from "../build-path.js";

const MEMORY = "memory://";
const PROVIDED = "provided://";

export function memoryLocation({ root, inner }: BuildPath): string {
  return `${MEMORY}${root}/${inner}`;
}

export function providedLocation({ root, inner }: BuildPath): string {
  return `${PROVIDED}${root}/${inner}`;
}

/** Undefined unless the location is in a custom provider. */
export function providedPathOf(location: string): BuildPath | undefined {
  if (!location.startsWith(PROVIDED)) return undefined;
  const slash = location.indexOf("/", PROVIDED.length);
  return { root: location.slice(PROVIDED.length, slash), inner: location.slice(slash + 1) };
}

export function isOnDisk(location: string): boolean {
  return !location.startsWith(MEMORY) && !location.startsWith(PROVIDED);
}
