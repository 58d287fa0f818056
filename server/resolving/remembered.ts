import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { LRUCache } from "lru-cache";
import type { BundleRecord } from "../catalog/records.js";
import { READS_AT_ONCE } from "./messages.js";

export interface RememberedAnswer {
  readonly gzipped: Buffer;
  /** Each name that the search looked up, as from `stampOf`. */
  readonly stamps: ReadonlyMap<string, string | undefined>;
  readonly expiresAt: number;
}

const MAX_BYTES = 32 * 1024 * 1024;
const BYTES_PER_STAMP = 160;

/** Answers by their questions. One is given again only to a caller who finds every name in it as the search did. */
export class RememberedAnswers {
  readonly #answers = new LRUCache<string, RememberedAnswer>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ gzipped, stamps }) => gzipped.length + stamps.size * BYTES_PER_STAMP,
  });

  /** `setting` names all else that the answer depends on. */
  static keyOf(question: Uint8Array, setting: string): string {
    return createHash("sha256").update(`${setting}\n`).update(question).digest("base64");
  }

  async get(key: string, find: (name: string) => Promise<BundleRecord | undefined>): Promise<Buffer | undefined> {
    const answer = this.#answers.get(key);
    if (!answer || Date.now() >= answer.expiresAt) return undefined;
    const names = answer.stamps.entries();
    let holds = true as boolean;
    const compare = async (): Promise<void> => {
      for (const [name, stamp] of names) {
        // SQLite answers without a turn of the event loop.
        await setImmediate();
        const isSame = await find(name).then(
          (bundle) => stampOf(bundle) === stamp,
          () => false,
        );
        holds &&= isSame;
        if (!holds) return;
      }
    };
    await Promise.all(Array.from({ length: READS_AT_ONCE }, compare));
    return holds ? answer.gzipped : undefined;
  }

  set(key: string, answer: RememberedAnswer): void {
    this.#answers.set(key, answer);
  }
}

/** It changes whenever the bundle's metadata does. */
export function stampOf(bundle: BundleRecord | undefined): string | undefined {
  return bundle && `${bundle.origin} ${bundle.revision} ${bundle.modifiedAt} ${bundle.blocked?.digest}`;
}
