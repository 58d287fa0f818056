// To the wrong catalog, every blob in a store is garbage. So a catalog leaves its mark in its store: a tiny blob that
// holds its id. A store without a mark is judged by what else it holds.
import { Readable } from "node:stream";
import { RookeryError } from "../../bundle/errors.js";
import { Hasher } from "../../bundle/integrity.js";
import type { Database } from "../catalog/schema.js";
import type { ServerState } from "../state.js";
import { batchesOf } from "./batches.js";

/** No gzip file is this short, so a listing tells marks from tarballs. */
const MARK_BYTES = 16;

export function isMark({ bytes }: { readonly bytes: number }): boolean {
  return bytes === MARK_BYTES;
}

export async function markStore({ database, blobs }: ServerState): Promise<void> {
  const { content, integrity } = await markOf(database);
  const staged = await blobs.stage(Readable.from([content]));
  try {
    await staged.commit(integrity);
  } finally {
    await staged.release();
  }
  const marked = { marked_at: new Date().toISOString() };
  await database.transaction().execute((transaction) => transaction.updateTable("collector").set(marked).execute());
}

/** Makes the store this catalog's alone, whatever it holds. */
export async function adoptStore(state: ServerState): Promise<void> {
  for await (const blob of state.blobs.list()) if (isMark(blob)) await state.blobs.remove(blob.integrity);
  await markStore(state);
}

export async function checkOwnership(state: ServerState): Promise<void> {
  const doubt = await doubtAbout(state);
  if (doubt === undefined) return;
  throw new RookeryError("DATA_UNUSABLE", `The blob store may belong to another catalog: ${doubt}`, {
    hint: "Nothing was removed. Check --data, --database and --blobs. If no other catalog needs the store, add --adopt.",
  });
}

async function doubtAbout({ database, blobs }: ServerState): Promise<string | undefined> {
  const mark = await markOf(database);
  let [hasMark, hasTarballs, isFamiliar] = [false, false, false];
  for await (const batch of batchesOf(blobs.list())) {
    const marks = batch.filter(isMark);
    if (marks.some(({ integrity }) => integrity !== mark.integrity)) return "it holds the mark of one";
    hasMark ||= marks.length > 0;
    hasTarballs ||= marks.length < batch.length;
    isFamiliar ||= await knowsAny(database, batch);
  }
  if (hasMark || !hasTarballs) return undefined;
  if (mark.isPlaced) return "this catalog has marked its store, and this store has no mark";
  return isFamiliar ? undefined : "this catalog has published none of its tarballs";
}

/** Any two servers may have cached the same tarball, so the cache counts only where nothing was ever published. */
async function knowsAny(database: Database, blobs: readonly { readonly integrity: string }[]): Promise<boolean> {
  const hashes = blobs.map(({ integrity }) => integrity);
  const versions = database.selectFrom("versions").select("integrity").limit(1);
  const known = (await versions.executeTakeFirst())
    ? versions.where("integrity", "in", hashes)
    : database.selectFrom("upstream_tarballs").select("sha512 as integrity").where("sha512", "in", hashes).limit(1);
  return (await known.executeTakeFirst()) !== undefined;
}

async function markOf(database: Database): Promise<{ content: Buffer; integrity: string; isPlaced: boolean }> {
  const row = await database.selectFrom("collector").selectAll().executeTakeFirstOrThrow();
  const content = Buffer.from(row.catalog_id.replaceAll("-", ""), "hex");
  return { content, integrity: new Hasher().update(content).digest().toString(), isPlaced: row.marked_at !== null };
}
