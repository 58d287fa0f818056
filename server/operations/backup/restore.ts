import { open } from "node:fs/promises";
import { join, resolve } from "node:path";
import { sql } from "kysely";
import { asFileFailure, codeOf, RookeryError } from "../../../bundle/errors.js";
import { blobName, type BlobStore } from "../../blobs/blob-store.js";
import { withCollectorLock } from "../../catalog/collector-lock.js";
import { indexDependencies } from "../../catalog/dependents.js";
import { applyMigrations, schemaNumber } from "../../catalog/migrations.js";
import { readHead } from "../../catalog/reading.js";
import type { Database } from "../../catalog/schema.js";
import { indexBundle } from "../../catalog/search/indexing.js";
import { pauseAllWebhooks } from "../../webhooks/queue.js";
import { forEachBlob, itemsOf, pagesOf } from "../batches.js";
import { readChecked } from "../checked-blob.js";
import { type OperationOptions, type StateLocation, withState } from "../operation.js";
import { markStore } from "../ownership.js";
import { Tally, type Total } from "../tally.js";
import { type BackupReport, reportOn } from "./backup.js";
import { checkLines, readLines } from "./files.js";
import {
  asAnyCatalog,
  type BackupManifest,
  BLOB_LIST,
  BLOBS,
  blobShape,
  damaged,
  readManifest,
  rowsFile,
  rowShape,
} from "./format.js";

/** The tables that a server fills when it first starts. */
const FILLED_AT_START = ["audit_log", "signing_keys", "tokens"];

/** Fills an empty catalog and its blob store from a backup. After a failure the catalog is still empty. */
export async function restoreState(
  location: StateLocation,
  source: string,
  { onWait, onWarning }: OperationOptions = {},
): Promise<BackupReport> {
  const folder = resolve(source);
  try {
    const manifest = await readManifest(folder);
    for (const table of manifest.tables) await checkLines(folder, rowsFile(table.name), table);
    await checkLines(folder, BLOB_LIST, manifest.blobs);

    return await withState(location, { create: true, schema: manifest.schema, onWarning }, (state) =>
      withCollectorLock(state.database, { mode: "shared", onWait }, async (lock) => {
        await checkEmpty(state.database, manifest);
        const blobs = await restoreBlobs(state.blobs, folder, manifest);
        await markStore(state);
        const paused = await state.database.transaction().execute(async (transaction) => {
          await lock.confirm();
          await restoreRows(transaction, folder, manifest);
          return pauseAllWebhooks(transaction);
        });
        if (paused > 0) onWarning?.("The webhooks are paused. Start each with `rookery admin webhook resume ID`.");
        return reportOn(folder, manifest, blobs);
      }),
    );
  } catch (error) {
    throw asFileFailure(error, `read the backup in ${folder}`);
  }
}

async function checkEmpty(database: Database, { schema, tables }: BackupManifest): Promise<void> {
  const hasOtherSchema = (await schemaNumber(database)) !== schema;
  const filled: string[] = [];
  for (const { name } of hasOtherSchema ? [] : tables) {
    const rows = await asAnyCatalog(database).selectFrom(name).select(sql.lit(1).as("row")).limit(2).execute();
    // A new catalog has its first administrator.
    if (rows.length > (name === "users" ? 1 : 0)) filled.push(name);
  }
  if (!hasOtherSchema && filled.length === 0) return;
  const isUnused = !hasOtherSchema && filled.every((name) => FILLED_AT_START.includes(name));
  throw new RookeryError(
    "CONFLICT",
    `Cannot restore into a catalog that ${isUnused ? "a server has started on" : "is in use"}`,
    {
      hint: isUnused
        ? "It holds only keys and tokens. Stop the server, remove the data folder or make the database anew, and restore before you start it."
        : "A restore never replaces anything. Name a new data folder, or an empty database.",
    },
  );
}

async function restoreBlobs(store: BlobStore, folder: string, { faults }: BackupManifest): Promise<Total> {
  const restored = new Tally();
  const lost = new Set(faults.map(({ integrity }) => integrity));
  await forEachBlob(itemsOf(readLines(folder, BLOB_LIST, blobShape)), async (blob) => {
    if (lost.has(blob.integrity)) return;
    const file = `${BLOBS}/${blobName(blob.integrity)}`;
    const backup = { read: async () => (await open(join(folder, file))).createReadStream() };
    const staged = await store.stage(readChecked(backup, blob, restored)).catch((error: unknown) => {
      if (codeOf(error) === "ENOENT") throw damaged(folder, `the tarball of ${blob.id}, ${file}, is missing`);
      if (codeOf(error) === "INTEGRITY")
        throw damaged(folder, `the tarball of ${blob.id}, ${file}, was cut off or changed`);
      throw error;
    });
    await staged.commit(blob.integrity).finally(() => staged.release());
  });
  return restored.total;
}

/** Loads the rows at the schema that they were saved from, and then migrates them as an upgrade would. */
async function restoreRows(transaction: Database, folder: string, manifest: BackupManifest): Promise<void> {
  await checkEmpty(transaction, manifest);
  await transaction.deleteFrom("users").execute();
  for (const { name } of manifest.tables) {
    for await (const rows of readLines(folder, rowsFile(name), rowShape)) {
      await asAnyCatalog(transaction).insertInto(name).values(rows).execute();
    }
  }
  await applyMigrations(transaction);
  for await (const { name } of itemsOf(pagesOf(transaction.selectFrom("bundles").select("name"), ["name"]))) {
    const head = await readHead(transaction, name);
    if (!head) continue;
    await indexBundle(transaction, head);
    await indexDependencies(transaction, head);
  }
}
