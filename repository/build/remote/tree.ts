// Files and links as plain data: how one machine tells another what a folder holds.
import { closeSync, fchmodSync, mkdirSync, openSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, posix, resolve } from "node:path";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { removeTree } from "../../../concurrency/portable-files.js";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { digest } from "../../../storage/build-cache/digest.js";
import type { SharedFile } from "../../../storage/build-cache/shared-cache.js";
import { pathBelow, permissionsOf, realPathOf, statsOf } from "../../local-paths.js";
import { DiskFile } from "../files/roots/disk-file.js";
import { pace } from "./pace.js";

/** A path starts at the root of the workspace, and has forward slashes. */
export type CopyEntry = TreeFile | TreeLink;

export interface TreeFile {
  readonly path: string;
  readonly hash: string;
  readonly mode: number;
}

export interface TreeLink {
  readonly path: string;
  readonly link: string;
}

const USUAL_MODE = 0o644;

export function hashesIn(entries: readonly CopyEntry[]): string[] {
  return entries.flatMap((entry) => ("hash" in entry ? entry.hash : []));
}

/** So that nothing is written through one of them. */
export function linksLast(entries: readonly CopyEntry[]): CopyEntry[] {
  return entries.toSorted((a, b) => Number("link" in a) - Number("link" in b));
}

/** Gathers entries from a folder, with the content that goes with them. The first entry for a path stays. */
export class TreeReader {
  readonly #entries = new Map<string, CopyEntry>();
  readonly #sources: SharedFile[] = [];
  readonly #realFolders = new Map<string, string | undefined>([[".", "."]]);

  /** `root` is a real path. */
  constructor(private readonly root: string) {}

  get entries(): CopyEntry[] {
    return [...this.#entries.values()];
  }

  get sources(): readonly SharedFile[] {
    return this.#sources;
  }

  has(path: string): boolean {
    return this.#entries.has(path);
  }

  /** Adds a file and each link on the way to it, as far as they are in the root. A known `hash` saves reading it. */
  addFile(path: string, hash?: string): void {
    const real = this.#follow(path);
    if (real === undefined || this.has(real)) return;
    const local = join(this.root, real);
    const stats = statsOf(local);
    if (!stats?.isFile()) return;
    const file = new DiskFile(real, local, stats);
    const entry = { path: real, hash: hash ?? file.hash(), mode: file.mode };
    this.#entries.set(real, entry);
    this.#sources.push({ hash: entry.hash, path: local });
  }

  /** Adds a link, but not what it leads to. */
  addLink(path: string): TreeLink {
    const local = join(this.root, path);
    const written = readlinkSync(local);
    const isInside = isAbsolute(written) && pathBelow(this.root, resolve(written)) !== undefined;
    const entry = { path, link: isInside ? pathFrom(dirname(local), written) : written };
    this.#entries.set(path, entry);
    return entry;
  }

  addContent(path: string, content: string | Buffer, mode = USUAL_MODE): void {
    const bytes = typeof content === "string" ? Buffer.from(content) : content;
    const hash = digest(bytes);
    this.#entries.set(path, { path, hash, mode: permissionsOf(mode) });
    this.#sources.push({ hash, bytes });
  }

  #follow(path: string, linksLeft = 40): string | undefined {
    if (leavesRoot(path) || linksLeft === 0) return undefined;
    const parent = posix.dirname(path);
    if (!this.#realFolders.has(parent)) this.#realFolders.set(parent, this.#follow(parent, linksLeft));
    const folder = this.#realFolders.get(parent);
    if (folder === undefined) return undefined;
    const place = posix.join(folder, posix.basename(path));
    if (!statsOf(join(this.root, place))?.isSymbolicLink()) return place;
    const target = pathFrom(this.root, resolve(this.root, folder, this.addLink(place).link));
    return this.#follow(target, linksLeft - 1);
  }
}

/** Writes the entries into `root`, which is a real path. */
export async function placeEntries(
  root: string,
  entries: readonly CopyEntry[],
  contentOf: (hash: string) => Iterable<Buffer>,
): Promise<void> {
  const madeFolders = new Set<string>();
  for (const entry of linksLast(entries)) {
    await pace();
    const place = join(root, checkedPath(entry.path));
    const folder = dirname(place);
    if (!madeFolders.has(folder)) {
      if (pathBelow(root, realPathOf(folder)) === undefined) throw outside(entry.path);
      mkdirSync(folder, { recursive: true });
      madeFolders.add(folder);
    }
    // What is there may be a hard link into the store of bundles.
    removeTree(place);
    if ("link" in entry) {
      symlinkSync(entry.link, place);
      madeFolders.clear();
    } else {
      writeChunks(place, contentOf(entry.hash), entry.mode);
    }
  }
}

function writeChunks(path: string, chunks: Iterable<Buffer>, mode: number): void {
  const file = openSync(path, "wx");
  try {
    for (const chunk of chunks) writeFileSync(file, chunk);
    fchmodSync(file, mode & 0o777);
  } finally {
    closeSync(file);
  }
}

/** For a path that another machine has sent. */
export function checkedPath(path: string): string {
  const isPlain = path === posix.normalize(path) && !(process.platform === "win32" && /[\\:]/.test(path));
  if (!isPlain || leavesRoot(path) || path.includes("\0")) throw outside(path);
  return path;
}

export function leavesRoot(path: string): boolean {
  return path === ".." || path.startsWith("../") || isAbsolute(path);
}

function outside(path: string): RookeryError {
  return new RookeryError("INVALID_PATH", `${quote(path)} is outside the project`);
}
