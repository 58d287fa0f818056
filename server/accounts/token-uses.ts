import { LRUCache } from "lru-cache";
import type { Database } from "../catalog/schema.js";
import { WriteBehind } from "../write-behind.js";

/** A token in steady use costs one write in this time. */
const PRECISION_MS = 60_000;
const MAX_REMEMBERED = 10_000;

/** Keeps the time of each token's last use. */
export class TokenUses {
  /** Both are by the token's hash. */
  readonly #noted = new LRUCache<string, number>({ max: MAX_REMEMBERED });
  readonly #unwritten = new Map<string, number>();
  readonly #writer: WriteBehind;

  constructor(
    private readonly database: Database,
    onFailure: (error: unknown) => void,
  ) {
    const isPending = (): boolean => this.#unwritten.size > 0;
    this.#writer = new WriteBehind({ isPending, write: () => this.#write(), onFailure });
  }

  note(hash: string): void {
    const now = Date.now();
    if (Math.abs(now - (this.#noted.peek(hash) ?? 0)) < PRECISION_MS) return;
    this.#noted.set(hash, now);
    this.#unwritten.set(hash, now);
    this.#writer.schedule();
  }

  /** A use that this process knows of, and the catalog does not yet. */
  unwritten(hash: string): string | undefined {
    const time = this.#unwritten.get(hash);
    return time === undefined ? undefined : new Date(time).toISOString();
  }

  close(): Promise<void> {
    return this.#writer.close();
  }

  async #write(): Promise<void> {
    const uses = [...this.#unwritten];
    await this.database.transaction().execute(async (transaction) => {
      for (const [hash, time] of uses) {
        const used_at = new Date(time).toISOString();
        await transaction
          .updateTable("tokens")
          .set({ used_at })
          .where("hash", "=", hash)
          .where((where) => where.or([where("used_at", "is", null), where("used_at", "<", used_at)]))
          .execute();
      }
    });
    for (const [hash, time] of uses) if (this.#unwritten.get(hash) === time) this.#unwritten.delete(hash);
  }
}
