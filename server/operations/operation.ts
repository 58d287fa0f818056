import type { CatalogOpenOptions } from "../catalog/migrations.js";
import type { ServerOptions } from "../options.js";
import { readStateSettings } from "../settings/settings.js";
import { objectSource } from "../settings/sources.js";
import { openState, type ServerState } from "../state.js";

/** Where a server keeps its state, as `startServer` is told. */
export type StateLocation = Pick<ServerOptions, "data" | "database" | "blobs" | "s3Endpoint">;

export interface OperationOptions {
  /** Called if the operation has to wait for a lock: gc never runs alongside another gc, backup, restore or verify. */
  readonly onWait?: (() => void) | undefined;
  /** Told of files that other users can still read, and of a log that could not be moved into the catalog. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

export async function withState<Result>(
  { data, database, blobs, s3Endpoint }: StateLocation,
  options: CatalogOpenOptions,
  work: (state: ServerState) => Promise<Result>,
): Promise<Result> {
  const settings = readStateSettings([objectSource({ data, database, blobs, s3Endpoint }, "options")]);
  const state = await openState(settings, options);
  try {
    return await work(state);
  } finally {
    await state.close();
  }
}
