import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { Integrity } from "../../bundle/integrity.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import type { StoredBundle } from "../../storage/content-store.js";
import { DiskMetadataCache } from "../../storage/server/metadata-cache.js";
import type { FetchContext } from "./fetcher.js";

/** Everything that determines a source's content, starting with the kind of source. */
export type SourceKey = readonly (string | undefined)[];

/**
 * Remembers which content in the store a folder, commit or patch gave. A failure to read or write is only a cache miss.
 */
export class SourceCache {
  constructor(private readonly context: Pick<FetchContext, "home" | "contentStore" | "signal">) {}

  async recall(key: SourceKey, origin: string): Promise<StoredBundle | undefined> {
    const integrity = this.#read(key);
    return integrity && this.context.contentStore.find(integrity.toString(), origin, this.context.signal);
  }

  remember(key: SourceKey, { integrity }: StoredBundle): void {
    const path = this.#pathOf(key);
    try {
      mkdirSync(dirname(path), { recursive: true });
      replaceFile(path, integrity);
    } catch {
      // A prune may remove the folder at any time.
    }
  }

  #read(key: SourceKey): Integrity | undefined {
    try {
      return Integrity.tryParse(readWholeFile(this.#pathOf(key)).toString());
    } catch {
      return undefined;
    }
  }

  #pathOf(key: SourceKey): string {
    return join(this.context.home, "cache", "sources", DiskMetadataCache.keyOf(...key));
  }
}
