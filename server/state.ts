import { existsSync } from "node:fs";
import { join } from "node:path";
import { messageOf, RookeryError } from "../bundle/errors.js";
import { configurationError } from "../configuration/errors.js";
import type { BlobStore } from "./blobs/blob-store.js";
import { DiskBlobStore } from "./blobs/disk.js";
import { makeDurableFolder } from "./blobs/durable.js";
import { type CatalogOpenOptions, noCatalog } from "./catalog/migrations.js";
import type { Database } from "./catalog/schema.js";
import { isBucket } from "./settings/places.js";

/** Where a server's state is. Paths are absolute. */
export interface StateSettings {
  /** The folder for the catalog or the blobs, if `database` or `blobs` is left out. */
  readonly data?: string | undefined;
  /** A `postgres://` URL. */
  readonly database?: string | undefined;
  /** An `s3://` URL, or a folder. */
  readonly blobs?: string | undefined;
  readonly s3Endpoint?: string | undefined;
}

/** All of a server's state. */
export interface ServerState {
  readonly database: Database;
  readonly blobs: BlobStore;
  close(): Promise<void>;
}

export async function openState(
  settings: StateSettings,
  options: CatalogOpenOptions = { create: true },
): Promise<ServerState> {
  const database = await openDatabase(settings, options);
  try {
    const blobs = await openBlobs(settings, options);
    const close = (): Promise<void> => database.destroy().finally(() => blobs.close());
    return { database, blobs, close };
  } catch (error) {
    await database.destroy();
    throw error;
  }
}

async function openDatabase(settings: StateSettings, options: CatalogOpenOptions): Promise<Database> {
  if (settings.database !== undefined) {
    const { openPostgresDatabase } = await import("./catalog/postgres.js");
    return openPostgresDatabase(settings.database, options);
  }
  const folder = dataFolder(settings);
  const path = join(folder, "catalog.db");
  if (!options.create && !existsSync(path)) throw noCatalog(folder);
  const { openEmbeddedDatabase } = await import("./catalog/embedded.js");
  try {
    await makeDurableFolder(folder);
    return await openEmbeddedDatabase(path, options);
  } catch (error) {
    const hint = "It must be a folder that this user can write, and a catalog.db in it must be Rookery's.";
    throw unusable(`${folder} as the data folder`, hint, error);
  }
}

/** Whatever may create a catalog stores tarballs. The others write no probe, so they work with credentials that only read. */
async function openBlobs(settings: StateSettings, { create, onWarning }: CatalogOpenOptions): Promise<BlobStore> {
  const place = settings.blobs ?? join(dataFolder(settings), "blobs");
  try {
    if (!isBucket(place)) return await DiskBlobStore.open(place, onWarning);
    const { S3BlobStore } = await import("./blobs/s3.js");
    return await S3BlobStore.open({ url: place, endpoint: settings.s3Endpoint, probes: create });
  } catch (error) {
    const hint = isBucket(place)
      ? "Check the endpoint, the bucket and the AWS_ variables."
      : "It must be a folder that this user can write.";
    throw unusable(`${place} for blobs`, hint, error);
  }
}

function dataFolder({ data }: StateSettings): string {
  if (data === undefined) throw configurationError("The data folder must be named");
  return data;
}

/** An error at start-up. It shows the cause of an outage, which is hidden from clients but which the operator needs. */
function unusable(what: string, hint: string, error: unknown): RookeryError {
  if (error instanceof RookeryError && error.code !== "SERVER_UNAVAILABLE") return error;
  const cause = error instanceof RookeryError ? (error.cause ?? error) : error;
  return new RookeryError("DATA_UNUSABLE", `Cannot use ${what}: ${messageOf(cause)}`, { hint, cause });
}
