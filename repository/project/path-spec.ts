import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { expandTilde } from "../../storage/configuration/written-paths.js";

export interface PathSpec {
  readonly protocol: "file" | "link";
  readonly path: string;
}

/** To npm, `file://../lib` is relative. */
const PROTOCOL = /^(file|link):(?:\/{1,3}(?=\.\.?(?:\/|$)))?(.*)$/s;
const BARE_PATH = /^(?:\.\.?(?:[/\\]|$)|~?[/\\]|[a-z]:[/\\])|^[^:]*\.(?:tgz|tar\.gz|tar)$/i;

/** Reads `file:PATH`, `link:PATH`, or what npm takes for a path without either. Undefined for any other spec. */
export function parsePathSpec(spec: string): PathSpec | undefined {
  const [, protocol, path = spec] = PROTOCOL.exec(spec) ?? [];
  if (protocol === undefined && !BARE_PATH.test(spec)) return undefined;
  const fromUrl = protocol === "file" && path.startsWith("///") ? pathOfUrl(spec) : undefined;
  return { protocol: protocol === "link" ? "link" : "file", path: fromUrl ?? path.replaceAll("\\", "/") };
}

export function locate({ path }: PathSpec, base: string): string {
  return resolve(base, expandTilde(path));
}

function pathOfUrl(url: string): string | undefined {
  try {
    return fileURLToPath(url);
  } catch {
    // A `%` that is no escape is part of a name.
    return undefined;
  }
}
