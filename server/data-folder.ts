import { join } from "node:path";
import { messageOf, RookeryError } from "../bundle/errors.js";
import type { BlobStore } from "./blobs/blob-store.js";
import { DiskBlobStore } from "./blobs/disk.js";
import { openEmbeddedDatabase } from "./catalog/embedded.js";
import type { Database } from "./catalog/schema.js";

/** All of a server's state. */
export interface DataFolder {
  readonly database: Database;
  readonly blobs: BlobStore;
}

/** Opens the folder at an absolute path, and makes what is missing of it. */
export async function openDataFolder(path: string): Promise<DataFolder> {
  try {
    const blobs = await DiskBlobStore.open(join(path, "blobs"));
    return { blobs, database: await openEmbeddedDatabase(join(path, "catalog.db")) };
  } catch (cause) {
    if (cause instanceof RookeryError) throw cause;
    throw new RookeryError("DATA_UNUSABLE", `Cannot use ${path} as the data folder: ${messageOf(cause)}`, {
      hint: "It must be a folder that this user can write, and a catalog.db in it must be Rookery's.",
      cause,
    });
  }
}
