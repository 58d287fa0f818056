import { resolve } from "node:path";
import type { Configuration } from "../../configuration/configuration.js";
import type { CheckedStorage } from "../../storage/storage.js";
import { PublishBatch, type PublishOptions } from "./batch.js";
import type { PublishedBundle } from "./report.js";

export type { PublishOptions };

/** Reads and checks every input before it sends the first, so that one bad input publishes nothing. */
export function publish(
  paths: readonly string[],
  options: PublishOptions,
  storages: readonly CheckedStorage[],
  configuration: Configuration,
): Promise<PublishedBundle[]> {
  return PublishBatch.with(options, storages, configuration, async (batch) => {
    for (const [source, path] of new Map(paths.map((path) => [resolve(configuration.cwd, path), path]))) {
      batch.add(await batch.read(source, path));
    }
    return batch.send();
  });
}
