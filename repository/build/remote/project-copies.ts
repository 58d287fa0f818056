// The copies of projects that the workers of one home share. A job has one to itself, and leaves it for the next:
//
//   copies/KEY-RANDOM/project/         the copy
//   copies/KEY-RANDOM/installed.json   what the install left there; written last
//   copies/KEY-RANDOM/.PID@HOST.UUID   there while a process uses it
import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readWholeFile } from "../../../bundle/whole-file.js";
import { FILE_LOCK_SUFFIX } from "../../../bundle/working-files.js";
import { FileLock } from "../../../concurrency/file-lock.js";
import { entriesOf, isOwnedName, ownedIn, ownedName } from "../../../concurrency/owned-files.js";
import { removeFile, removeTree } from "../../../concurrency/portable-files.js";
import { replaceFile } from "../../../concurrency/replace-file.js";
import { statsOf } from "../../local-paths.js";
import { findChangeIn, type InstalledTree, keepInstalled, returnToInstalled } from "./installed-tree.js";
import { Leftovers } from "./leftovers.js";
import { removeInTurns } from "./pace.js";
import type { CopyEntry } from "./tree.js";

/** Beyond the copies that are in use. */
const MAX_IDLE_COPIES = 16;
const RECORD = "installed.json";

interface Claim {
  readonly folder: string;
  readonly mark: string;
}

interface CopyOrder {
  /** Is called only if no copy with the key is free. */
  readonly install: (project: string) => Promise<void>;
  /** What the job is going to put in the copy. */
  readonly wanted?: readonly CopyEntry[];
  readonly signal: AbortSignal;
}

export class ProjectCopies {
  readonly #folder: string;

  constructor(
    home: string,
    private readonly maxIdle = MAX_IDLE_COPIES,
  ) {
    this.#folder = join(home, "worker", "copies");
  }

  /**
   * Calls `work` with the real path of a folder that holds nothing but the `node_modules` that `install` makes, and
   * those of the `wanted` entries that are not `lacking`.
   */
  async use<Result>(
    key: string,
    { install, wanted = [], signal }: CopyOrder,
    work: (project: string, lacking: readonly CopyEntry[]) => Promise<Result>,
  ): Promise<Result> {
    for (;;) {
      const claim = await this.#claim(key, signal);
      const [project, record] = [join(claim.folder, "project"), join(claim.folder, RECORD)];
      const leftovers = new Leftovers(project, wanted);
      let isReusable = false;
      try {
        if (!existsSync(project)) {
          mkdirSync(project);
          await install(project);
          replaceFile(record, JSON.stringify(await keepInstalled(project)));
        } else if (!(await isMadeClean(project, record, leftovers))) {
          continue;
        }
        isReusable = true;
        return await work(
          project,
          wanted.filter((entry) => !leftovers.spared.has(entry)),
        );
      } finally {
        if (isReusable) removeFile(claim.mark);
        else await discard(claim);
      }
    }
  }

  async #claim(key: string, signal: AbortSignal): Promise<Claim> {
    mkdirSync(this.#folder, { recursive: true });
    const pool = realpathSync.native(this.#folder);
    const lock = new FileLock(pool, FILE_LOCK_SUFFIX, `make a copy of the project in ${pool}`);
    const [claim, unwanted] = await lock.run(() => this.#choose(pool, key), { signal });
    for (const each of unwanted) await discard(each);
    return claim;
  }

  #choose(pool: string, key: string): [Claim, Claim[]] {
    const idle: { folder: string; used: number }[] = [];
    const unwanted: string[] = [];
    for (const folder of entriesOf(pool).flatMap((name) => (isOwnedName(name) ? [] : join(pool, name)))) {
      const stats = statsOf(folder);
      const { live, abandoned } = stats?.isDirectory() ? ownedIn(folder) : { live: [], abandoned: [] };
      if (!stats?.isDirectory() || live.length > 0) continue;
      // The command of a worker that was killed may still be writing there.
      if (abandoned.length > 0 || !existsSync(join(folder, RECORD))) unwanted.push(folder);
      else idle.push({ folder, used: stats.mtimeMs });
    }
    const newestFirst = idle.sort((a, b) => b.used - a.used).map(({ folder }) => folder);
    const prefix = join(pool, `${key}-`);
    const chosen = newestFirst.find((folder) => folder.startsWith(prefix)) ?? prefix + randomUUID().slice(0, 8);
    unwanted.push(...newestFirst.filter((folder) => folder !== chosen).slice(this.maxIdle));
    return [claimOf(chosen), unwanted.map(claimOf)];
  }
}

/** For a copy that is in use: the first path in its `node_modules` that the job has written. */
export function findInstalledChange(project: string): Promise<string | undefined> {
  return findChangeIn(project, readRecord(join(dirname(project), RECORD)));
}

function readRecord(path: string): InstalledTree {
  return JSON.parse(readWholeFile(path).toString()) as InstalledTree;
}

function claimOf(folder: string): Claim {
  const mark = join(folder, ownedName());
  mkdirSync(folder, { recursive: true });
  writeFileSync(mark, "");
  return { folder, mark };
}

async function isMadeClean(project: string, record: string, leftovers: Leftovers): Promise<boolean> {
  try {
    return await returnToInstalled(project, readRecord(record), leftovers);
  } catch {
    // Whatever is wrong, a new copy will not have it.
    return false;
  }
}

async function discard({ folder, mark }: Claim): Promise<void> {
  try {
    removeFile(join(folder, RECORD));
    await removeInTurns(join(folder, "project"));
    removeTree(folder);
  } catch {
    // Without its record it is never used, and the next claim tries again.
    removeFile(mark);
  }
}
