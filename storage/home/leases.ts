import { appendFileSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../../bundle/errors.js";
import { FileLock } from "../../concurrency/file-lock.js";
import { startHeartbeatThread } from "../../concurrency/heartbeat.js";
import { ownedIn, ownedName } from "../../concurrency/owned-files.js";
import { removeFile } from "../../concurrency/portable-files.js";

const byHome = new Map<string, Leases>();
const leaseFiles = new Set<string>();

/**
 * Records what live processes use in a home, so that a prune leaves it alone. A process writes its lease and then waits
 * for the prune lock to be free; a prune takes that lock and then reads the leases. So one always sees the other.
 */
export class Leases {
  readonly #users: string;
  readonly #pruners: string;
  readonly #pruneLock: FileLock;
  readonly #held = new Set<string>();
  #file: string | undefined;

  private constructor(home: string) {
    this.#users = join(home, "leases", "users");
    this.#pruners = join(home, "leases", "pruners");
    // Released versions give these lock files no suffix. A prune is synchronous, and can take minutes.
    this.#pruneLock = new FileLock(this.#pruners, "", `prune ${home}`, startHeartbeatThread);
  }

  static in(home: string): Leases {
    let leases = byHome.get(home);
    if (!leases) byHome.set(home, (leases = new Leases(home)));
    return leases;
  }

  /**
   * Leases folders of the layout by name, and bundles by integrity. A lease lasts until the process ends, since Node
   * may load one more file of a module at any time.
   */
  async hold(names: readonly string[]): Promise<void> {
    const fresh = names.filter((name) => !this.#held.has(name));
    if (fresh.length > 0) this.#record(fresh);
    await this.#pruneLock.waitUntilFree();
  }

  /** Runs `work` with the names that live processes lease. Until it returns, `hold` waits in every process. */
  async whilePruning<Result>(work: (held: ReadonlySet<string>) => Result): Promise<Result> {
    mkdirSync(this.#pruners, { recursive: true });
    return this.#pruneLock.run(() => {
      const { live, abandoned } = ownedIn(this.#users);
      for (const path of abandoned) removeFile(path);
      return work(new Set(live.flatMap(readLease)));
    });
  }

  #record(names: readonly string[]): void {
    const file = this.#file ?? join(this.#users, ownedName());
    try {
      mkdirSync(this.#users, { recursive: true });
      appendFileSync(file, `${names.join("\n")}\n`);
    } catch (error) {
      if (isReadOnlyError(error)) return;
      throw error;
    }
    if (leaseFiles.size === 0) process.once("exit", removeLeaseFiles);
    this.#file = file;
    leaseFiles.add(file);
    for (const name of names) this.#held.add(name);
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
    return readFileSync(path, "utf8").split("\n");
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw error;
  }
}
