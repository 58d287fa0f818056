import { chmod, mkdir, readdir, rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { asFileFailure, RookeryError } from "../../../bundle/errors.js";
import { blobName, type BlobStore } from "../../blobs/blob-store.js";
import { flushFolder, makeDurableFolder } from "../../blobs/durable.js";
import { type CollectorLock, withCollectorLock } from "../../catalog/collector-lock.js";
import { LATEST_SCHEMA } from "../../catalog/migrations.js";
import type { Database } from "../../catalog/schema.js";
import type { ServerState } from "../../state.js";
import { batchesOf, forEachBlob, itemsOf, pagesOf } from "../batches.js";
import { type BlobFault, byId, faultOf, readStored } from "../checked-blob.js";
import { namedBlobs } from "../named-blobs.js";
import { type OperationOptions, type StateLocation, withState } from "../operation.js";
import { Tally, type Total } from "../tally.js";
import { readLines, writeLines, writePrivateFile } from "./files.js";
import {
  asAnyCatalog,
  type BackupManifest,
  BLOB_LIST,
  BLOBS,
  blobShape,
  FORMAT,
  fromSavedFault,
  MANIFEST,
  ROWS,
  rowsFile,
  type SavedTable,
  TABLES,
  toSavedFault,
} from "./format.js";

/** What a backup holds. */
export interface BackupReport {
  readonly folder: string;
  /** When its snapshot was taken. */
  readonly createdAt: string;
  readonly rows: number;
  readonly blobs: Total;
  /** The blobs that were missing, damaged or unreadable on the server. The backup holds everything else. */
  readonly faults: readonly BlobFault[];
}

/** Copies one moment of a server's state into a folder that is new or empty. Writers go on meanwhile. */
export function backUpState(
  location: StateLocation,
  destination: string,
  { onWait, onWarning }: OperationOptions = {},
): Promise<BackupReport> {
  const folder = resolve(destination);
  return withState(location, { create: false, onWarning }, (state) =>
    withCollectorLock(state.database, { mode: "shared", onWait }, (lock) =>
      inNewFolder(folder, () => backUp(state, folder, lock)),
    ),
  ).catch((error: unknown) => {
    throw asFileFailure(error, `write a backup to ${folder}`);
  });
}

export function reportOn(folder: string, { createdAt, tables, faults }: BackupManifest, blobs: Total): BackupReport {
  return {
    folder,
    createdAt,
    rows: tables.reduce((sum, { lines }) => sum + lines, 0),
    blobs,
    faults: faults.map(fromSavedFault),
  };
}

async function backUp({ database, blobs }: ServerState, folder: string, lock: CollectorLock): Promise<BackupReport> {
  const createdAt = new Date().toISOString();
  // The snapshot ends before the slow copying of blobs. The collector's lock then keeps gc from removing them.
  const snapshot = database.transaction().setAccessMode("read only");
  const saved = await snapshot.execute((transaction) => saveRows(transaction, folder));
  const { total, faults } = await saveBlobs(blobs, folder);
  await lock.confirm();

  const subfolders = (await readdir(join(folder, BLOBS))).map((name) => join(BLOBS, name));
  for (const made of [...subfolders, BLOBS, ROWS, "."]) await flushFolder(join(folder, made));
  const manifest: BackupManifest = {
    format: FORMAT,
    schema: LATEST_SCHEMA,
    createdAt,
    ...saved,
    faults: faults.map(toSavedFault),
  };
  await writePrivateFile(join(folder, MANIFEST), `${JSON.stringify(manifest, undefined, 2)}\n`);
  await flushFolder(folder);
  return reportOn(folder, manifest, total);
}

async function saveRows(snapshot: Database, folder: string): Promise<Pick<BackupManifest, "tables" | "blobs">> {
  const tables: BackupManifest["tables"] = [];
  for (const [name, table] of Object.entries<SavedTable | string>(TABLES)) {
    if (typeof table === "string") continue;
    const pages = pagesOf(asAnyCatalog(snapshot).selectFrom(name).selectAll(), table.key, table.pageSize);
    tables.push({ name, ...(await writeLines(join(folder, rowsFile(name)), pages)) });
  }
  return { tables, blobs: await writeLines(join(folder, BLOB_LIST), batchesOf(namedBlobs(snapshot))) };
}

async function saveBlobs(store: BlobStore, folder: string): Promise<{ total: Total; faults: BlobFault[] }> {
  const saved = new Tally();
  const faults: BlobFault[] = [];
  await mkdir(join(folder, BLOBS), { mode: 0o700 });
  await forEachBlob(itemsOf(readLines(folder, BLOB_LIST, blobShape)), async (blob) => {
    const path = join(folder, BLOBS, blobName(blob.integrity));
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await writePrivateFile(path, readStored(store, blob, saved)).catch((error: unknown) => {
      faults.push(faultOf(blob, error));
    });
  });
  return { total: saved.total, faults: faults.sort(byId) };
}

/** On a failure this removes what `fill` wrote, and nothing that was there before. */
async function inNewFolder<Result>(folder: string, fill: () => Promise<Result>): Promise<Result> {
  await makeDurableFolder(folder);
  const entries = await readdir(folder);
  if (entries.length > 0) throw notEmpty(folder, entries);
  await chmod(folder, 0o700);
  // Of two backups that found the folder empty, only one gets past this.
  await mkdir(join(folder, ROWS), { mode: 0o700 });
  try {
    return await fill();
  } catch (error) {
    for (const own of [MANIFEST, BLOB_LIST, BLOBS, ROWS]) await rm(join(folder, own), { recursive: true, force: true });
    throw error;
  }
}

function notEmpty(folder: string, entries: readonly string[]): RookeryError {
  const isUnfinished = entries.includes(ROWS) && !entries.includes(MANIFEST);
  return new RookeryError("CONFLICT", `Cannot write a backup to ${folder}: it is not empty`, {
    hint: isUnfinished
      ? "It seems to hold a backup that has not finished. If none is running, remove it."
      : "A backup never replaces anything. Name a new folder.",
  });
}
