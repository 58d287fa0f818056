// An install with nothing to do runs little more than this file, so it loads the wildcards only where there are some.
import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { asFileFailure, codeOf } from "../bundle/errors.js";
import { decodeText } from "../bundle/json.js";
import { misconfigured } from "./mistakes.js";

const LARGEST_FILE = 4 * 1024 * 1024;

/** The one pattern that also takes in names which start with a dot. */
export const EVERY_FILE = "**";

/** A file that was read, or patterns that were matched in a folder, with a hash of the result. */
export type Read = readonly [hash: string, path: string, ...patterns: string[]];

/** Reads the files of a project, and notes what it saw. While all of that stays the same, so does what was made of it. */
export class Reads {
  readonly #seen = new Map<string, Read>();

  static areUnchanged(reads: readonly Read[]): boolean {
    return reads.every(([hash, path, ...patterns]) => {
      const found = patterns.length > 0 ? match(path, patterns).join("\0") : bytesAt(path, Infinity);
      return hashOf(found) === hash;
    });
  }

  get all(): Read[] {
    return [...this.#seen.values()];
  }

  /** Undefined if there is no such file, which is noted too. */
  bytes(path: string, largest = LARGEST_FILE): Buffer | undefined {
    const bytes = bytesAt(path, largest);
    this.#seen.set(path, [hashOf(bytes), path]);
    return bytes;
  }

  text(path: string): string | undefined {
    const bytes = this.bytes(path);
    return bytes && decodeText(bytes);
  }

  /** The files below `folder` that match, sorted and with forward slashes. `node_modules` is never searched. */
  glob(folder: string, patterns: readonly string[]): string[] {
    if (patterns.length === 0) return [];
    const found = match(folder, patterns);
    this.#seen.set([folder, ...patterns].join("\0"), [hashOf(found.join("\0")), folder, ...patterns]);
    return found;
  }
}

/** Most of the files asked for are absent, and a call that waits finds that out far sooner than the thread pool. */
export function bytesAt(path: string, largest = LARGEST_FILE): Buffer | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    if (stats.size > largest) throw misconfigured(`${path} is larger than ${largest} bytes`);
    return readFileSync(path);
  } catch (cause) {
    if (codeOf(cause) === "ENOTDIR") return undefined;
    throw asFileFailure(cause, `read ${path}`);
  }
}

function match(cwd: string, patterns: readonly string[]): string[] {
  const { globSync } = createRequire(import.meta.url)("tinyglobby") as typeof import("tinyglobby");
  const dot = patterns[0] === EVERY_FILE;
  return globSync(patterns, {
    cwd,
    dot,
    ignore: ["**/node_modules/**", "**/.git/**"],
    expandDirectories: false,
  }).sort();
}

function hashOf(content: string | Buffer | undefined): string {
  return content === undefined ? "" : createHash("sha256").update(content).digest("base64");
}
