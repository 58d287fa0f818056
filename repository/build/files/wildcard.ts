import picomatch from "picomatch";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { exceededWildcardLimit } from "../../../bundle/wildcards/limits.js";
import type { BuildPath } from "./build-path.js";
import { ANY_NAME, filterOfWildcard, type NameFilter } from "./name-filter.js";

const SPECIAL = /[*?[{]|[!+@]\(/;

type Matcher = (text: string) => boolean;

/** The members of a workspace have the same few wildcards, each below another base. */
const recentMatchers = new Map<string, Matcher>();
const MAX_RECENT_MATCHERS = 256;

/** A path with wildcards in it. */
export class Wildcard {
  /** The leading names that have no wildcard. Nothing outside this folder can match. */
  readonly base: BuildPath;
  /** Whether it has no wildcard at all, and so stands for one file, or for everything in one folder. */
  readonly isPlain: boolean;
  readonly #pattern: string;
  readonly #matches: Matcher;
  readonly #holds: Matcher;
  /** A matcher for each level of folders below the base. Undefined where any depth may follow. */
  readonly #levels: (Matcher | undefined)[];
  readonly #rest: readonly string[];

  constructor({ root, inner }: BuildPath) {
    const excess = exceededWildcardLimit(inner);
    if (excess) throw new RookeryError("INVALID_PATH", `The wildcard ${quote(inner)} has ${excess}`);
    const names = splitNames(inner);
    const first = names.findIndex((name) => SPECIAL.test(name));
    this.isPlain = first < 0;
    this.base = baseOf({ root, inner });
    const rest = this.isPlain ? ["**"] : names.slice(first).map(escapeParentheses);
    this.#rest = rest;
    this.#pattern = rest.join("/");
    this.#matches = matcherOf(this.#pattern);
    this.#holds = matcherOf(`${this.#pattern}/**/*`);
    this.#levels = rest.map((name) => (name.includes("**") || name.includes("/") ? undefined : matcherOf(name)));
  }

  matches(path: BuildPath): boolean {
    const rest = this.#below(path);
    return rest === "" ? this.isPlain : rest !== undefined && this.#matches(rest);
  }

  /** Whether it matches the path or a folder that holds it. */
  covers(path: BuildPath): boolean {
    const rest = this.#below(path);
    if (rest === undefined) return false;
    return rest === "" ? this.isPlain || this.#pattern === "**" : this.#matches(rest) || this.#holds(rest);
  }

  /** Whether a file somewhere in this folder, which is below the base, could match. */
  reachesInto(folder: BuildPath): boolean {
    const names = this.#below(folder)?.split("/") ?? [];
    for (const [depth, name] of names.entries()) {
      const level = this.#levels[depth];
      if (!level) return true;
      if (depth === this.#levels.length - 1 || !level(name)) return false;
    }
    return true;
  }

  /** Passes the name of every file that may match. */
  fileNames(): NameFilter {
    // An extended wildcard may span the slashes, and a bar in one may divide the whole pattern.
    const isSplit = this.#rest
      .slice(0, -1)
      .every((name) => !/[(|[{]/.test(name) || filterOfWildcard(name) !== ANY_NAME);
    return isSplit && this.#levels.at(-1) ? filterOfWildcard(this.#rest.at(-1) ?? "*") : ANY_NAME;
  }

  /** Passes the name of every folder in this one that it may reach into. */
  folderNamesIn(folder: BuildPath): NameFilter {
    const below = this.#below(folder);
    const depth = below ? below.split("/").length : 0;
    if (this.#levels.slice(0, depth + 1).includes(undefined)) return ANY_NAME;
    return depth < this.#rest.length - 1 ? filterOfWildcard(this.#rest[depth] ?? "*") : [];
  }

  /** Whether the name is spelled out after the base. */
  names(name: string): boolean {
    return this.#pattern.split(/[/{},()|]/).includes(name);
  }

  #below({ root, inner }: BuildPath): string | undefined {
    const base = this.base.inner;
    if (root !== this.base.root) return undefined;
    if (base === "") return inner;
    return inner === base || inner.startsWith(`${base}/`) ? inner.slice(base.length + 1) : undefined;
  }
}

/** The leading names that have no wildcard. */
export function baseOf({ root, inner }: BuildPath): BuildPath {
  const names = splitNames(inner);
  const first = names.findIndex((name) => SPECIAL.test(name));
  return { root, inner: first < 0 ? inner : names.slice(0, first).join("/") };
}

function matcherOf(pattern: string): Matcher {
  const matcher =
    recentMatchers.get(pattern) ?? picomatch(pattern, { dot: true, nonegate: true, posix: true, keepQuotes: true });
  if (recentMatchers.size === MAX_RECENT_MATCHERS) recentMatchers.clear();
  recentMatchers.set(pattern, matcher);
  return matcher;
}

/** Splits at slashes, but not within `{a,b/c}` or `@(a|b/c)`. */
function splitNames(pattern: string): string[] {
  const names: string[] = [];
  let open = 0;
  for (const part of pattern.split("/")) {
    names.push(open > 0 ? `${names.pop() ?? ""}/${part}` : part);
    open += part.split(/[{(]/).length - part.split(/[})]/).length;
  }
  return open === 0 ? names : pattern.split("/");
}

/** To picomatch, the parentheses of `*(copy).txt` are a pattern, but those of `* (copy).txt` should not be. */
function escapeParentheses(name: string): string {
  return /[!+@*?]\(/.test(name) ? name : name.replace(/[()|]/g, "\\$&");
}
