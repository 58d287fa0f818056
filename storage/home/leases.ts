import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../../bundle/errors.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { FileLock, type HeldLock, type WaitOptions } from "../../concurrency/file-lock.js";
import { startHeartbeatThread } from "../../concurrency/heartbeat.js";
import { ownedIn, ownedName } from "../../concurrency/owned-files.js";
import { removeFile } from "../../concurrency/portable-files.js";

/** What this process leases in each home, and the file that says so. */
const byHome = new Map<string, OwnLease>();
const leaseFiles = new Set<string>();

interface OwnLease {
  readonly file: string;
  readonly names: Set<string>;
}

/**
 * Records what live processes use in a home, so that a prune leaves it alone. A process writes its lease and then waits
 * for the prune lock to be free; a prune takes that lock and then reads the leases. So one always sees the other.
 */
export class Leases {
  readonly #users: string;
  readonly #pruners: string;
  readonly #pruneLock: FileLock;
  readonly #own: OwnLease;

  private constructor(
    home: string,
    private readonly onWait: WaitOptions["onWait"],
  ) {
    this.#users = join(home, "leases", "users");
    this.#pruners = join(home, "leases", "pruners");
    // Released versions give these lock files no suffix. A prune's synchronous steps can take minutes.
    this.#pruneLock = new FileLock(this.#pruners, "", `prune ${home}`, startHeartbeatThread);
    this.#own = byHome.get(home) ?? { file: join(this.#users, ownedName()), names: new Set() };
    byHome.set(home, this.#own);
  }

  /** `onWait` hears of a prune that is waited for. */
  static in(home: string, onWait?: WaitOptions["onWait"]): Leases {
    return new Leases(home, onWait);
  }

  /**
   * Leases folders of the layout by name, and bundles by integrity. A lease lasts until the process ends, since Node
   * may load one more file of a module at any time.
   */
  async hold(names: readonly string[], signal?: AbortSignal): Promise<void> {
    const fresh = names.filter((name) => !this.#own.names.has(name));
    if (fresh.length > 0) this.#record(fresh);
    await this.#pruneLock.waitUntilFree({ signal, onWait: this.onWait });
  }

  /** Runs `work` with the names that live processes lease. Until it returns, `hold` waits in every process. */
  async whilePruning<Result>(
    work: (held: ReadonlySet<string>, lock: HeldLock) => Promise<Result> | Result,
  ): Promise<Result> {
    mkdirSync(this.#pruners, { recursive: true });
    const prune = (lock: HeldLock): Promise<Result> | Result => {
      const { live, abandoned } = ownedIn(this.#users);
      for (const path of abandoned) removeFile(path);
      return work(new Set(live.flatMap(readLease)), lock);
    };
    return this.#pruneLock.run(prune, { onWait: this.onWait });
  }

  #record(names: readonly string[]): void {
    const file = this.#own.file;
    try {
      mkdirSync(this.#users, { recursive: true });
      appendFileSync(file, `${names.join("\n")}\n`);
    } catch (error) {
      if (isReadOnlyError(error)) return;
      throw error;
    }
    if (leaseFiles.size === 0) process.once("exit", removeLeaseFiles);
    leaseFiles.add(file);
    for (const name of names) this.#own.names.add(name);
  }
}

/** A home that cannot be written is still good for loading and running what it holds. */
export function isReadOnlyError(error: unknown): boolean {
  return ["EROFS", "EACCES", "EPERM"].includes(codeOf(error) ?? "");
}

function removeLeaseFiles(): void {
  for (const file of leaseFiles) removeFile(file);
}

function readLease(path: string): string[] {
  try {
    return readWholeFile(path).toString().split("\n");
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw error;
  }
}
