import type { Limits } from "../../bundle/limits.js";
import type { BlobStore } from "../blobs/blob-store.js";
import type { ChangeFeed } from "../catalog/changes.js";
import type { Database } from "../catalog/schema.js";
import type { Metrics } from "../metrics.js";

/** What the upstream's cache needs of the server. */
export interface UpstreamContext {
  readonly database: Database;
  readonly changes: ChangeFeed;
  readonly blobs: BlobStore;
  readonly limits: Limits;
  readonly metrics: Metrics;
  readonly log: { warn(details: object, message: string): void };
}
