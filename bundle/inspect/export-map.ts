// Reads the `exports` field by the rules of Node's resolution algorithm.
import { posix } from "node:path";
import { unescape } from "node:querystring";
import { isJsonObject } from "../json.js";

/** The sets of conditions that Node may apply. Those that a flag or an older Node turns off are tried on and off. */
const NODE_CONDITIONS = ["import", "require"].flatMap((way) => [
  [way, "node", "default"],
  [way, "node", "default", "node-addons", "module-sync"],
]);
const MAX_DEPTH = 32;

export interface ExportTarget {
  readonly subpath: string;
  readonly conditions: readonly string[];
  readonly written: string;
  /** Undefined where Node refuses the target, as it does one that does not start with `./`. */
  readonly path: string | undefined;
  /** Whether Node can pick this target without custom `--conditions`. */
  readonly taken: boolean;
}

interface Leaf {
  readonly conditions: readonly string[];
  readonly written: string | null;
  /** In an array, Node skips an invalid target and tries the next. */
  readonly inFallbackArray: boolean;
}

/** Whether subpaths and conditions are keys of one object, which makes Node refuse the whole field. */
export function mixesKeys(exports: unknown): boolean {
  return isJsonObject(exports) && new Set(Object.keys(exports).map((key) => key.startsWith("."))).size > 1;
}

export function subpathsOf(exports: unknown): [subpath: string, value: unknown][] {
  const entries = isJsonObject(exports) ? Object.entries(exports) : [];
  if (!entries.some(([key]) => key.startsWith("."))) return [[".", exports]];
  // Node no longer reads the folder mappings that packages keep for its old versions.
  return entries.filter(([key]) => key.startsWith(".") && !key.endsWith("/"));
}

export function targetsOf(subpath: string, value: unknown): ExportTarget[] {
  const leaves = leavesOf(value, [], false, 0);
  const taken = NODE_CONDITIONS.map((active) => {
    const fitting = leaves.filter(({ conditions }) => conditions.every((condition) => active.includes(condition)));
    return (
      fitting.find(({ written, inFallbackArray }) => !inFallbackArray || (written && pathOf(written))) ?? fitting.at(-1)
    );
  });
  return leaves.flatMap((leaf) => {
    const { conditions, written } = leaf;
    return written === null ? [] : { subpath, conditions, written, path: pathOf(written), taken: taken.includes(leaf) };
  });
}

/** The part of `text` that the pattern's `*` matches, if any. Several `*` must all match the same. */
export function matchPattern(pattern: string, text: string): string | undefined {
  const parts = pattern.split("*");
  const length = (text.length - parts.join("").length) / (parts.length - 1);
  const start = pattern.indexOf("*");
  const match = text.slice(start, start + length);
  return start >= 0 && match !== "" && parts.join(match) === text ? match : undefined;
}

/** The key that Node picks: an exact match, else the pattern with the longest prefix, else the longest pattern. */
export function bestKey(keys: readonly string[], subpath: string): string | undefined {
  if (keys.includes(subpath)) return subpath;
  const patterns = keys.filter((key) => matchPattern(key, subpath) !== undefined);
  return patterns.sort((a, b) => b.indexOf("*") - a.indexOf("*") || b.length - a.length)[0];
}

function leavesOf(value: unknown, conditions: readonly string[], inFallbackArray: boolean, depth: number): Leaf[] {
  if (depth > MAX_DEPTH) return [];
  if (Array.isArray(value)) return value.flatMap((entry) => leavesOf(entry, conditions, true, depth + 1));
  if (!isJsonObject(value)) return [{ conditions, written: typeof value === "string" ? value : null, inFallbackArray }];
  return Object.entries(value).flatMap(([key, entry]) =>
    leavesOf(entry, [...conditions, key], inFallbackArray, depth + 1),
  );
}

/** The file that a target names, or undefined if Node refuses it. A target is a URL, with escapes and maybe a query. */
function pathOf(target: string): string | undefined {
  if (!target.startsWith("./")) return undefined;
  const segments = unescape(target.slice("./".length).replace(/[?#].*/s, "")).split(/[/\\]/);
  const isRefused = segments.some((segment) => [".", "..", "node_modules"].includes(segment.toLowerCase()));
  return isRefused ? undefined : posix.normalize(segments.join("/"));
}
