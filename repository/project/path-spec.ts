import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

export interface PathSpec {
  readonly protocol: "file" | "link";
  readonly path: string;
}

const PROTOCOL = /^(file|link):(.*)$/s;
const BARE_PATH = /^(?:\.\.?(?:[/\\]|$)|~?[/\\]|[a-z]:[/\\])|^[^:]*\.(?:tgz|tar\.gz|tar)$/i;

/** Reads `file:PATH`, `link:PATH`, or what npm takes for a path without either. Undefined for any other spec. */
export function parsePathSpec(spec: string): PathSpec | undefined {
  const [, protocol, path = spec] = PROTOCOL.exec(spec) ?? [];
  if (protocol === undefined && !BARE_PATH.test(spec)) return undefined;
  if (spec.startsWith("file:///") && !/%(?![\da-f]{2})|%2f/i.test(spec)) {
    return { protocol: "file", path: fileURLToPath(spec) };
  }
  return { protocol: protocol === "link" ? "link" : "file", path: path.replaceAll("\\", "/") };
}

export function locate({ path }: PathSpec, base: string): string {
  return path.startsWith("~/") ? join(homedir(), path.slice(2)) : resolve(base, path);
}
