import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../../bundle/errors.js";
import { ownedIn, ownedName } from "../../concurrency/owned-files.js";

const POLL_MS = 25;
const byHome = new Map<string, Leases>();
const ownFiles = new Set<string>();

/**
 * What live processes use in a home, so that pruning leaves it alone. A user writes its lease and then looks for a
 * pruner; a pruner announces itself and then reads the leases. So one of them always sees the other.
 */
export class Leases {
  readonly #users: string;
  readonly #pruners: string;
  readonly #held = new Set<string>();
  #file: string | undefined;

  private constructor(home: string) {
    this.#users = join(home, "leases", "users");
    this.#pruners = join(home, "leases", "pruners");
  }

  static in(home: string): Leases {
    let leases = byHome.get(home);
    if (!leases) byHome.set(home, (leases = new Leases(home)));
    return leases;
  }

  /** Keeps these names until the process ends, since Node may load one more file of a module at any time. */
  async hold(names: readonly string[]): Promise<void> {
    const fresh = names.filter((name) => !this.#held.has(name));
    if (fresh.length > 0) this.#record(fresh);
    while (ownedIn(this.#pruners).live.length > 0) await sleep(POLL_MS);
  }

  /** Runs `work` with all that live processes hold. Until it is done, none of them starts to use anything else. */
  whilePruning<Result>(work: (held: ReadonlySet<string>) => Result): Result {
    const notice = join(this.#pruners, ownedName());
    mkdirSync(this.#pruners, { recursive: true });
    writeFileSync(notice, "");
    try {
      const { live, abandoned } = ownedIn(this.#users);
      for (const path of [...abandoned, ...ownedIn(this.#pruners).abandoned]) rmSync(path, { force: true });
      return work(new Set(live.flatMap(readLease)));
    } finally {
      rmSync(notice, { force: true });
    }
  }

  #record(names: readonly string[]): void {
    const file = this.#file ?? join(this.#users, ownedName());
    try {
      mkdirSync(this.#users, { recursive: true });
      appendFileSync(file, `${names.join("\n")}\n`);
    } catch (error) {
      // A home that cannot be written can still be read from.
      if (["EROFS", "EACCES", "EPERM"].includes(codeOf(error) ?? "")) return;
      throw error;
    }
    if (ownFiles.size === 0) process.once("exit", removeOwnFiles);
    ownFiles.add((this.#file = file));
    for (const name of names) this.#held.add(name);
  }
}

function removeOwnFiles(): void {
  for (const file of ownFiles) rmSync(file, { force: true });
}

function readLease(path: string): string[] {
  try {
    return readFileSync(path, "utf8").split("\n");
  } catch (error) {
    if (codeOf(error) === "ENOENT") return [];
    throw error;
  }
}
