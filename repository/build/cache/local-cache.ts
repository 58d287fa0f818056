import { hashOf } from "../digest.js";
import { type CacheEntry, openEntry, sealEntry } from "./entry.js";
import { Packs } from "./packs.js";
import { type Trail, withStage } from "./trail.js";

/** The entries and files in the home, verified as they are read. */
export class LocalCache extends Packs {
  entry(key: string): CacheEntry | undefined {
    if (!this.has(key)) return undefined;
    const entry = this.#unlessUnreadable(() => openEntry(key, Buffer.concat([...this.chunks(key)])));
    if (!entry) this.noteDamaged(key);
    return entry;
  }

  /** Its files must have been added. */
  keep({ stages, result }: Trail): void {
    for (const { key, json } of stages) {
      const grown = withStage(this.entry(key), json);
      if (grown !== undefined) this.add(key, [sealEntry(key, grown)]);
    }
    this.add(result.key, [sealEntry(result.key, result.json)]);
  }

  hasWholeFile(hash: string): boolean {
    if (!this.has(hash)) return false;
    const isWhole = this.#unlessUnreadable(() => hashOf(this.chunks(hash)) === hash) === true;
    if (!isWhole) this.noteDamaged(hash);
    return isWhole;
  }

  #unlessUnreadable<Value>(read: () => Value): Value | undefined {
    try {
      return read();
    } catch {
      return undefined;
    }
  }
}
