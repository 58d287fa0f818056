// Clears away what a job has left in a copy, but for what the next would only make again. Every job gets the manifests
// of all members, and to remove and write those each time takes far longer than a small command.
import { readdirSync, readFileSync, type Stats } from "node:fs";
import { join, posix } from "node:path";
import { digest } from "../../../storage/build-cache/digest.js";
import { statsOf } from "../../local-paths.js";
import { pace, removeInTurns } from "./pace.js";
import type { CopyEntry, TreeFile } from "./tree.js";

export class Leftovers {
  /** The entries that are in place already. */
  readonly spared = new Set<CopyEntry>();
  readonly #manifests = new Map<string, TreeFile>();
  readonly #folders = new Set<string>();

  constructor(root: string, wanted: readonly CopyEntry[]) {
    for (const entry of wanted) {
      if (!("hash" in entry) || posix.basename(entry.path) !== "package.json") continue;
      this.#manifests.set(join(root, entry.path), entry);
      const names = entry.path.split("/");
      for (let depth = 1; depth < names.length; depth++) this.#folders.add(join(root, ...names.slice(0, depth)));
    }
  }

  /** Gives whether something is still at the path. */
  async clear(path: string): Promise<boolean> {
    await pace();
    const stats = statsOf(path);
    const manifest = this.#manifests.get(path);
    if (stats && manifest && isExactly(manifest, path, stats)) {
      this.spared.add(manifest);
      return true;
    }
    if (stats?.isDirectory() && this.#folders.has(path) && (stats.mode & 0o700) === 0o700) {
      for (const name of readdirSync(path)) await this.clear(join(path, name));
      return true;
    }
    await removeInTurns(path);
    return false;
  }
}

function isExactly({ hash, mode }: TreeFile, path: string, stats: Stats): boolean {
  return stats.isFile() && stats.nlink === 1 && (stats.mode & 0o777) === mode && digest(readFileSync(path)) === hash;
}
