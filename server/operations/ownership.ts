// With the wrong catalog, gc would remove every blob in a store. So a catalog marks its store with a tiny blob that
// holds the catalog's id. A store without a mark is accepted if the catalog knows some of its tarballs.
import { RookeryError } from "../../bundle/errors.js";
import { Hasher } from "../../bundle/integrity.js";
import type { Database } from "../catalog/schema.js";
import type { ServerState } from "../state.js";
import { batchesOf } from "./batches.js";
import { hashesOf } from "./named-blobs.js";

const MARK_PREFIX = "Rookery catalog ";
const UUID_LENGTH = 36;

/** No tarball is this short, so a mark can be recognised by its size alone. */
export function isMark({ bytes }: { readonly bytes: number }): boolean {
  return bytes === MARK_PREFIX.length + UUID_LENGTH;
}

export async function markStore({ database, blobs }: ServerState): Promise<void> {
  const { content, integrity } = await markOf(database);
  const staged = await blobs.stage([content]);
  await staged.commit(integrity).finally(() => staged.release());
  await database.updateTable("collector").set({ marked_at: new Date().toISOString() }).execute();
}

/** Makes the store this catalog's alone, whatever it holds. */
export async function adoptStore(state: ServerState): Promise<void> {
  for await (const blob of state.blobs.list()) if (isMark(blob)) await state.blobs.remove(blob.integrity);
  await markStore(state);
}

/**
 * Throws if the store may belong to another catalog. `familiar` means unmarked, but with tarballs that the catalog
 * knows.
 */
export async function checkOwnership({ database, blobs }: ServerState): Promise<"marked" | "familiar" | "empty"> {
  const mark = await markOf(database);
  let hasMark = false;
  let hasTarballs = false;
  let isFamiliar = false;
  for await (const batch of batchesOf(blobs.list())) {
    const marks = batch.filter(isMark);
    if (marks.some(({ integrity }) => integrity !== mark.integrity)) throw foreign("it holds the mark of one");
    hasMark ||= marks.length > 0;
    hasTarballs ||= marks.length < batch.length;
    isFamiliar ||= await knowsAny(database, hashesOf(batch));
  }
  if (hasMark) return "marked";
  if (!hasTarballs) return "empty";
  if (mark.isPlaced) throw foreign("this catalog has marked its store, and this store has no mark");
  if (!isFamiliar) throw foreign("this catalog has published none of its tarballs");
  return "familiar";
}

function foreign(reason: string): RookeryError {
  return new RookeryError("DATA_UNUSABLE", `The blob store may belong to another catalog: ${reason}`, {
    hint: "Nothing was removed. Check --data, --database and --blobs. If no other catalog needs the store, add --adopt.",
  });
}

/**
 * Two servers may cache the same upstream tarball, so cached ones count only if the catalog has no published version.
 */
async function knowsAny(database: Database, hashes: readonly string[]): Promise<boolean> {
  const versions = database.selectFrom("versions").select("integrity").limit(1);
  const known = (await versions.executeTakeFirst())
    ? versions.where("integrity", "in", hashes)
    : database.selectFrom("upstream_tarballs").select("sha512 as integrity").where("sha512", "in", hashes).limit(1);
  return (await known.executeTakeFirst()) !== undefined;
}

async function markOf(database: Database): Promise<{ content: Buffer; integrity: string; isPlaced: boolean }> {
  const row = await database.selectFrom("collector").selectAll().executeTakeFirstOrThrow();
  const content = Buffer.from(MARK_PREFIX + row.catalog_id);
  return { content, integrity: new Hasher().update(content).digest().toString(), isPlaced: row.marked_at !== null };
}
