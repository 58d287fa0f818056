// gc removes a blob in three steps: it lists the blob in `condemned_blobs` as `removing`, in the transaction that finds
// it unreferenced; it removes the blob; and it sets the row to `removed`. `../publish/keep-blob.ts` is the writers'
// half.
import { duration } from "../../configuration/kinds.js";
import type { ListedBlob } from "../blobs/blob-store.js";
import { removeAbandonedPacks } from "../build-cache/pack-blobs.js";
import { type CollectorLock, withCollectorLock } from "../catalog/collector-lock.js";
import type { Database } from "../catalog/schema.js";
import type { ServerState } from "../state.js";
import { irreplaceableBlobs } from "../upstream/known.js";
import { batchesOf, forEachBlob } from "./batches.js";
import { hashesOf, withUses } from "./named-blobs.js";
import { type OperationOptions, type StateLocation, withState } from "./operation.js";
import { adoptStore, checkOwnership, isMark, markStore } from "./ownership.js";
import { Tally, type Total } from "./tally.js";

export interface GcOptions extends OperationOptions {
  /** Reports what would be removed, and removes nothing. */
  readonly dryRun?: boolean | undefined;
  /** Unreferenced blobs younger than this are kept. By default `1h`. gc is safe with any value, even 0. */
  readonly grace?: string | undefined;
  /** How long a tarball of the upstream stays cached after it was fetched. By default `30d`. */
  readonly upstreamAge?: string | undefined;
  /** Treat the blob store as this catalog's, even though it seems to belong to another. */
  readonly adopt?: boolean | undefined;
}

export interface GcReport {
  readonly dryRun: boolean;
  readonly unreferenced: Total;
  readonly upstream: Total;
  /** Unreferenced, but within the grace age. */
  readonly spared: Total;
  /** Always 0 in a dry run. */
  readonly abandonedUploads: number;
}

type BlobStatus = "unreferenced" | "upstream" | "spared";
type ClassifiedBlob = ListedBlob & { readonly status: BlobStatus };

/** A blob that was stored at or before such a time is old enough to remove. */
interface Cutoffs {
  readonly grace: number;
  readonly upstream: number;
}

/** The catalog does not record uploads, so only age tells an abandoned upload from one under way. */
const MIN_ABANDONED_AGE_MS = 60 * 60_000;

/** Removes the blobs that no version needs, old tarballs of the upstream, and what is left of broken uploads. */
export async function collectGarbage(location: StateLocation, options: GcOptions = {}): Promise<GcReport> {
  const { dryRun = false, adopt = false, grace = "1h", upstreamAge = "30d", onWait, onWarning } = options;
  const [graceMs, upstreamMs] = [readAge("grace", grace), readAge("upstreamAge", upstreamAge)];
  return withState(location, { create: false, onWarning }, (state) =>
    withCollectorLock(state.database, { mode: dryRun ? "shared" : "exclusive", onWait }, async (lock) => {
      const ownership = adopt ? "adopted" : await checkOwnership(state);
      const now = Date.now();
      const cutoffs = { grace: cutoffOf(graceMs, now), upstream: cutoffOf(upstreamMs, now) };
      if (dryRun) {
        const totals = await tallyBlobs(state, (batch) => classify(state.database, batch, cutoffs));
        return { dryRun, ...totals, abandonedUploads: 0 };
      }
      if (ownership === "adopted") await adoptStore(state);
      // Within one data folder, the two cannot be mixed up.
      if (ownership === "familiar" && (location.database ?? location.blobs)) await markStore(state);
      await beginRound(state.database);
      const totals = await tallyBlobs(state, (batch) => sweep(state, batch, cutoffs, lock));
      const abandonedBefore = new Date(now - Math.max(graceMs, MIN_ABANDONED_AGE_MS));
      const abandoned = await state.blobs.removeAbandoned(abandonedBefore);
      return { dryRun, ...totals, abandonedUploads: abandoned + (await removeAbandonedPacks(state, abandonedBefore)) };
    }),
  );
}

function readAge(key: string, value: string): number {
  return duration.read({ key, value, origin: "options", base: "" });
}

/** An age of zero spares nothing, even where the store rounds its times up or its clock is ahead of ours. */
function cutoffOf(ageMs: number, now: number): number {
  return ageMs === 0 ? Infinity : now - ageMs;
}

async function tallyBlobs(
  { blobs }: ServerState,
  handle: (batch: readonly ListedBlob[]) => Promise<ClassifiedBlob[]>,
): Promise<Record<BlobStatus, Total>> {
  const tallies = { unreferenced: new Tally(), upstream: new Tally(), spared: new Tally() };
  for await (const batch of batchesOf(blobs.list())) {
    for (const blob of await handle(batch)) tallies[blob.status].add(blob);
  }
  return { unreferenced: tallies.unreferenced.total, upstream: tallies.upstream.total, spared: tallies.spared.total };
}

/** Gives each blob its status, and leaves out the blobs that are still needed. */
async function classify(database: Database, batch: readonly ListedBlob[], cutoffs: Cutoffs): Promise<ClassifiedBlob[]> {
  const blobs = await withUses(database, batch);
  const old = blobs.filter(({ use, modifiedAt }) => use === "upstream" && modifiedAt.getTime() <= cutoffs.upstream);
  const kept = await irreplaceableBlobs(database, hashesOf(old));
  return blobs.flatMap(({ use, ...blob }): ClassifiedBlob[] => {
    const storedAt = blob.modifiedAt.getTime();
    if (use === "published" || kept.has(blob.integrity) || isMark(blob)) return [];
    if (use === "upstream") return storedAt <= cutoffs.upstream ? [{ ...blob, status: "upstream" }] : [];
    return [{ ...blob, status: storedAt <= cutoffs.grace ? "unreferenced" : "spared" }];
  });
}

/**
 * Empties `condemned_blobs`. Raising the round tells a concurrent writer that a row for its blob may have come and
 * gone.
 */
function beginRound(database: Database): Promise<void> {
  return database.transaction().execute(async (transaction) => {
    const { numDeletedRows } = await transaction.deleteFrom("condemned_blobs").executeTakeFirstOrThrow();
    if (numDeletedRows === 0n) return;
    await transaction
      .updateTable("collector")
      .set((column) => ({ round: column("round", "+", 1) }))
      .execute();
  });
}

async function sweep(
  state: ServerState,
  batch: readonly ListedBlob[],
  cutoffs: Cutoffs,
  lock: CollectorLock,
): Promise<ClassifiedBlob[]> {
  const { database, blobs } = state;
  // Most batches hold no garbage, and need not take the writers' lock.
  const preview = await classify(database, batch, cutoffs);
  if (!preview.some(isGarbage)) return preview;

  const condemned = await database
    .transaction()
    .execute(async (transaction) =>
      condemn(transaction, (await classify(transaction, batch, cutoffs)).filter(isGarbage)),
    );
  // Writers assume that a gc without its lock is dead, so stop removing as soon as the lock is lost.
  async function* whileLocked(): AsyncGenerator<ClassifiedBlob> {
    for (const blob of condemned) {
      await lock.confirm();
      yield blob;
    }
  }
  await forEachBlob(whileLocked(), ({ integrity }) => blobs.remove(integrity));
  await database
    .updateTable("condemned_blobs")
    .set({ state: "removed" })
    .where("integrity", "in", hashesOf(batch))
    .execute();
  return [...condemned, ...preview.filter((blob) => !isGarbage(blob))];
}

/** A blob is condemned only once in a round: a writer that has seen its row could not detect a second removal. */
async function condemn(transaction: Database, garbage: readonly ClassifiedBlob[]): Promise<ClassifiedBlob[]> {
  if (garbage.length === 0) return [];
  const inserted = await transaction
    .insertInto("condemned_blobs")
    .values(garbage.map(({ integrity }) => ({ integrity, state: "removing" })))
    .onConflict((conflict) => conflict.doNothing())
    .returning("integrity")
    .execute();
  await transaction.deleteFrom("upstream_tarballs").where("sha512", "in", hashesOf(garbage)).execute();
  const fresh = new Set(hashesOf(inserted));
  return garbage.filter(({ integrity }) => fresh.has(integrity));
}

function isGarbage({ status }: ClassifiedBlob): boolean {
  return status !== "spared";
}
