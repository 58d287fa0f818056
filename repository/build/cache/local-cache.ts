import { createWriteStream, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { collect } from "../../../bundle/archive/walk.js";
import { MiB } from "../../../bundle/whole-file.js";
import { ownedName } from "../../../concurrency/owned-files.js";
import { removeFile } from "../../../concurrency/portable-files.js";
import { hashOf } from "../../../storage/build-cache/digest.js";
import type { FileReceiver } from "../../../storage/build-cache/shared-cache.js";
import { DiskFile } from "../files/roots/disk-file.js";
import { type TaskEntry, openEntry, sealEntry } from "./entry.js";
import { Packs } from "./packs.js";
import { type Trail, withStage } from "./trail.js";

/** A larger download goes through a temporary file. */
const MAX_BUFFERED_BYTES = 4 * MiB;

/** The entries and files in the home, verified as they are read. */
export class LocalCache extends Packs {
  entry(key: string): TaskEntry | undefined {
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

  readonly receive: FileReceiver = async (hash, content, bytes) => {
    if (bytes <= MAX_BUFFERED_BYTES) {
      this.add(hash, [await collect(content)]);
      return;
    }
    mkdirSync(this.folder, { recursive: true });
    const draft = join(this.folder, ownedName());
    try {
      await pipeline(content, createWriteStream(draft));
      this.add(hash, new DiskFile(draft, draft, statSync(draft)).chunks());
    } finally {
      removeFile(draft);
    }
  };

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
