import { join } from "node:path";
import { messageOf, RookeryError } from "../bundle/errors.js";
import type { BlobStore } from "./blobs/blob-store.js";
import { DiskBlobStore } from "./blobs/disk.js";
import { Catalog } from "./catalog/catalog.js";
import { openEmbeddedDatabase } from "./catalog/embedded.js";
import { Tokens } from "./catalog/tokens.js";

/** All of a server's state. */
export interface DataFolder {
  readonly catalog: Catalog;
  readonly tokens: Tokens;
  readonly blobs: BlobStore;
  close(): Promise<void>;
}

/** Opens the folder at an absolute path, and makes what is missing of it. */
export async function openDataFolder(path: string): Promise<DataFolder> {
  try {
    const blobs = await DiskBlobStore.open(join(path, "blobs"));
    const database = await openEmbeddedDatabase(join(path, "catalog.db"));
    return { catalog: new Catalog(database), tokens: new Tokens(database), blobs, close: () => database.destroy() };
  } catch (cause) {
    if (cause instanceof RookeryError) throw cause;
    throw new RookeryError("DATA_UNUSABLE", `Cannot use ${path} as the data folder: ${messageOf(cause)}`, {
      hint: "It must be a folder that this user can write, and a catalog.db in it must be Rookery's.",
      cause,
    });
  }
}
