// An install with nothing to do runs little more than this file, so tinyglobby is loaded only when a pattern needs it.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { asFileFailure, codeOf } from "../bundle/errors.js";
import { decodeText } from "../bundle/json.js";
import { checkSize, contentOrStampOf, MiB, type SizeLimit } from "../bundle/whole-file.js";
import { candidatesOf, plainMatchesOf } from "../bundle/wildcards/candidates.js";
import { isWorkingFile } from "../bundle/working-files.js";

const SETTINGS: SizeLimit = { bytes: 4 * MiB, code: "INVALID_CONFIGURATION" };

/** The only pattern that also matches names which start with a dot. */
export const EVERY_FILE = "**";

/** Stands for the patterns in a read of `tree`. */
const TREE = "/";
/** Stands before the names in a read of `variablesIn`. */
const VARIABLES = "/$";
/** A line that sets where bundles come from, or who asks for them. Neither changes a result. */
const ACCESS_SETTING = /^\s*\/\/|^[^=$]*(?:registry|auth|token|password|proxy)/i;

/** A file that was read, or patterns that were matched in a folder, with a hash of the result. */
export type TrackedRead = readonly [hash: string, path: string, ...patterns: string[]];

/**
 * Reads a project's files, and records a hash of each read. While no hash changes, any result computed from them is
 * still valid.
 */
export class TrackedReads {
  readonly #seen = new Map<string, TrackedRead>();
  readonly #matches = new Map<string, readonly string[]>();
  readonly #staged = new Map<string, Buffer>();

  static areUnchanged(reads: readonly TrackedRead[]): boolean {
    return TrackedReads.firstChanged(reads) === undefined;
  }

  /** The path of the first read that would give another result now. */
  static firstChanged(reads: readonly TrackedRead[]): string | undefined {
    return reads.find(([hash, path, ...patterns]) => {
      if (patterns[0] === TREE) return hashOf(treeAt(path)) !== hash;
      if (patterns[0] === VARIABLES) return hashOf(valuesOf(patterns.slice(1))) !== hash;
      if (patterns.length === 0) return hashOf(fileAt(path, () => contentOrStampOf(path))) !== hash;
      const differ = (paths?: readonly string[]): boolean => hashOf(paths?.join("\0")) !== hash;
      return differ(candidatesOf(path, patterns)) && differ(match(path, patterns));
    })?.[1];
  }

  get all(): TrackedRead[] {
    return [...this.#seen.values()];
  }

  /** Undefined if there is no such file. The absence is recorded too. */
  bytes(path: string, limit = SETTINGS): Buffer | undefined {
    const bytes = bytesAt(path, limit);
    this.noteRead(path, bytes);
    return this.#staged.get(path) ?? bytes;
  }

  /** From now on the file reads as a command is about to save it. So an edit can be tried before anything is written. */
  stage(path: string, content: Buffer): void {
    this.#staged.set(path, content);
  }

  staged(path: string): Buffer | undefined {
    return this.#staged.get(path);
  }

  /** Records a file of any size. Gives its content, or for a large one only a stamp. */
  track(path: string): Buffer | undefined {
    const bytes = fileAt(path, () => contentOrStampOf(path));
    this.noteRead(path, bytes);
    return bytes;
  }

  /** The first read of a file counts, since a result may rest on it whatever a later read finds. */
  noteRead(path: string, bytes: Buffer | undefined): void {
    if (!this.#seen.has(path)) this.#seen.set(path, [hashOf(bytes), path]);
  }

  noteWritten(path: string, bytes: Buffer): void {
    this.#seen.set(path, [hashOf(bytes), path]);
  }

  text(path: string, limit?: SizeLimit): string | undefined {
    const bytes = this.bytes(path, limit);
    return bytes && decodeText(bytes);
  }

  /** Like `text`, but a file that may not be read, such as another user's, counts as absent. npm does the same. */
  textIfReadable(path: string, limit?: SizeLimit): string | undefined {
    try {
      return this.text(path, limit);
    } catch (error) {
      if (codeOf(error) === "FILE_SYSTEM") return undefined;
      throw error;
    }
  }

  /** Records the environment variables that the text of a settings file names, as in `omit=${OMIT}`. */
  variablesIn(path: string, text = ""): void {
    const lines = text.split("\n").filter((line) => line.includes("${") && !ACCESS_SETTING.test(line));
    const names = lines.flatMap((line) => line.match(/(?<=\$\{)\w+/g) ?? []);
    if (names.length > 0) this.#seen.set(`${path}\0${VARIABLES}`, [hashOf(valuesOf(names)), path, VARIABLES, ...names]);
  }

  /** Records the names of all that is below a folder. Unlike `glob`, it is checked without loading a library. */
  tree(folder: string): void {
    this.#seen.set(`${folder}\0${TREE}`, [hashOf(treeAt(folder)), folder, TREE]);
  }

  /** The files below `folder` that match, sorted and with forward slashes. `node_modules` is never searched. */
  glob(folder: string, patterns: readonly string[]): readonly string[] {
    if (patterns.length === 0) return [];
    const key = [folder, ...patterns].join("\0");
    // Finding the root, listing the members and reading the policy all ask for the same walk of the disk.
    const found = this.#matches.get(key) ?? plainMatchesOf(folder, patterns) ?? match(folder, patterns);
    this.#matches.set(key, found);
    this.#seen.set(key, [hashOf(found.join("\0")), folder, ...patterns]);
    return found;
  }
}

export function bytesAt(path: string, limit = SETTINGS): Buffer | undefined {
  return fileAt(path, (size) => {
    checkSize(path, size, limit);
    return readFileSync(path);
  });
}

/** Synchronous, since most of these files are absent, and the thread pool takes far longer to find that out. */
function fileAt(path: string, read: (size: number) => Buffer): Buffer | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() ? read(stats.size) : undefined;
  } catch (cause) {
    if (codeOf(cause) === "ENOTDIR") return undefined;
    throw asFileFailure(cause, `read ${path}`);
  }
}

function treeAt(folder: string): string | undefined {
  try {
    if (!statSync(folder, { throwIfNoEntry: false })) return undefined;
    return readdirSync(folder, { recursive: true }).sort().join("\0");
  } catch (cause) {
    throw asFileFailure(cause, `read ${folder}`);
  }
}

function valuesOf(variables: readonly string[]): string {
  return JSON.stringify(variables.map((name) => process.env[name]));
}

function match(cwd: string, patterns: readonly string[]): string[] {
  const { globSync } = createRequire(import.meta.url)("tinyglobby") as typeof import("tinyglobby");
  const dot = patterns[0] === EVERY_FILE;
  return globSync(patterns, {
    cwd,
    dot,
    ignore: ["**/node_modules/**", "**/.git/**"],
    expandDirectories: false,
  })
    .filter((path) => !dot || !isWorkingFile(path))
    .sort();
}

function hashOf(content: string | Buffer | undefined): string {
  if (content === undefined) return "";
  // Loaded here, since this file is part of every command's start.
  return process.getBuiltinModule("node:crypto").createHash("sha256").update(content).digest("base64");
}
