// gc removes a blob in three steps: it notes it as `removing` in the transaction that finds it unreferenced, removes it,
// and notes it as `removed`. `../publish/keep-blob.ts` is the writers' half of this.
import { duration } from "../../configuration/kinds.js";
import type { ListedBlob } from "../blobs/blob-store.js";
import { type CollectorLock, withCollectorLock } from "../catalog/collector-lock.js";
import type { Database } from "../catalog/schema.js";
import type { ServerState } from "../state.js";
import { batchesOf, forEachBlob } from "./batches.js";
import { hashesOf, withUses } from "./named-blobs.js";
import { type OperationOptions, type StateLocation, withState } from "./operation.js";
import { adoptStore, checkOwnership, isMark, markStore } from "./ownership.js";
import { Tally, type Total } from "./tally.js";

export interface GcOptions extends OperationOptions {
  /** Only report. */
  readonly dryRun?: boolean | undefined;
  /** Younger blobs stay. By default `1h`. No value makes gc unsafe. */
  readonly grace?: string | undefined;
  /** How long a tarball of the upstream stays cached after it was fetched. By default `30d`. */
  readonly upstreamAge?: string | undefined;
  /** Take the blob store for this catalog's, though it looks like another's. */
  readonly adopt?: boolean | undefined;
}

export interface GcReport {
  readonly dryRun: boolean;
  readonly unreferenced: Total;
  readonly upstream: Total;
  /** Unreferenced, but within the grace age. */
  readonly spared: Total;
  /** A dry run does not look for these. */
  readonly abandonedUploads: number;
}

type BlobStatus = "unreferenced" | "upstream" | "spared";
type Judged = ListedBlob & { readonly verdict: BlobStatus };

/** Times, at or before which a blob is old enough to go. */
interface Cutoffs {
  readonly grace: number;
  readonly upstream: number;
}

/** No catalog knows of an upload, so only its age tells an abandoned one from one under way. */
const SHORTEST_ABANDONMENT_MS = 60 * 60_000;

/** Removes the blobs that no version needs, old tarballs of the upstream, and what is left of broken uploads. */
export async function collectGarbage(location: StateLocation, options: GcOptions = {}): Promise<GcReport> {
  const { dryRun = false, adopt = false, grace = "1h", upstreamAge = "30d", onWait } = options;
  const [graceMs, upstreamMs] = [readAge("grace", grace), readAge("upstreamAge", upstreamAge)];
  return withState(location, { create: false }, (state) =>
    withCollectorLock(state.database, { mode: dryRun ? "shared" : "exclusive", onWait }, async (lock) => {
      const standing = adopt ? "adopted" : await checkOwnership(state);
      const now = Date.now();
      const cutoffs = { grace: cutoffOf(graceMs, now), upstream: cutoffOf(upstreamMs, now) };
      if (dryRun) {
        const totals = await survey(state, (batch) => judge(state.database, batch, cutoffs));
        return { dryRun, ...totals, abandonedUploads: 0 };
      }
      if (standing === "adopted") await adoptStore(state);
      // Within one data folder, the two cannot be mixed up.
      if (standing === "familiar" && (location.database ?? location.blobs)) await markStore(state);
      await beginRound(state.database);
      const totals = await survey(state, (batch) => sweep(state, batch, cutoffs, lock));
      const abandonedBefore = new Date(now - Math.max(graceMs, SHORTEST_ABANDONMENT_MS));
      return { dryRun, ...totals, abandonedUploads: await state.blobs.removeAbandoned(abandonedBefore) };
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

async function survey(
  { blobs }: ServerState,
  handle: (batch: readonly ListedBlob[]) => Promise<Judged[]>,
): Promise<Record<BlobStatus, Total>> {
  const tallies = { unreferenced: new Tally(), upstream: new Tally(), spared: new Tally() };
  for await (const batch of batchesOf(blobs.list())) {
    for (const blob of await handle(batch)) tallies[blob.verdict].add(blob);
  }
  return { unreferenced: tallies.unreferenced.total, upstream: tallies.upstream.total, spared: tallies.spared.total };
}

/** Leaves out the blobs that are needed. */
async function judge(database: Database, batch: readonly ListedBlob[], cutoffs: Cutoffs): Promise<Judged[]> {
  return (await withUses(database, batch)).flatMap(({ use, ...blob }): Judged[] => {
    const storedAt = blob.modifiedAt.getTime();
    if (use === "published" || isMark(blob)) return [];
    if (use === "upstream") return storedAt <= cutoffs.upstream ? [{ ...blob, verdict: "upstream" }] : [];
    return [{ ...blob, verdict: storedAt <= cutoffs.grace ? "unreferenced" : "spared" }];
  });
}

/** Clears the notes of the last gc. The new round tells a writer who has missed one that there may have been one. */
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
): Promise<Judged[]> {
  const { database, blobs } = state;
  // Most batches hold no garbage, and need not take the writers' lock.
  const preview = await judge(database, batch, cutoffs);
  if (!preview.some(isDoomed)) return preview;

  const condemned = await database
    .transaction()
    .execute(async (transaction) => condemn(transaction, (await judge(transaction, batch, cutoffs)).filter(isDoomed)));
  // Writers take a gc without its lock for dead, so it must not outlive the lock.
  async function* whileLocked(): AsyncGenerator<Judged> {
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
  return [...condemned, ...preview.filter((blob) => !isDoomed(blob))];
}

/** A blob is condemned only once in a round: a writer who has seen its note could not tell a second from the first. */
async function condemn(transaction: Database, doomed: readonly Judged[]): Promise<Judged[]> {
  if (doomed.length === 0) return [];
  const noted = await transaction
    .insertInto("condemned_blobs")
    .values(doomed.map(({ integrity }) => ({ integrity, state: "removing" })))
    .onConflict((conflict) => conflict.doNothing())
    .returning("integrity")
    .execute();
  await transaction.deleteFrom("upstream_tarballs").where("sha512", "in", hashesOf(doomed)).execute();
  const fresh = new Set(hashesOf(noted));
  return doomed.filter(({ integrity }) => fresh.has(integrity));
}

function isDoomed({ verdict }: Judged): boolean {
  return verdict !== "spared";
}
