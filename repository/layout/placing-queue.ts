// Spreads the making of folders and links over two threads, as that is most of an install from a full store.
import { setImmediate } from "node:timers/promises";
import { ThreadPool } from "../../concurrency/thread-pool.js";
import { FilePlacer, type Placement, type placeUnclaimed, type SharedPlacements, tryToClaim } from "./file-placer.js";

/** Fewer bundles than this are placed in about the time that a thread takes to start. */
const MIN_BUNDLES_FOR_THREAD = 100;
const BUNDLES_PER_OFFER = 32;

type PlacingPool = ThreadPool<{ placeUnclaimed: typeof placeUnclaimed }>;

interface SharedBatch extends SharedPlacements {
  readonly job: Promise<void>;
}

/**
 * Makes the placements that `work` adds, in any order. Nothing is written once this has settled. `count` leaves out those
 * that can be made while downloads are unpacked, when no core is idle.
 */
export async function placeAll(
  count: number,
  work: (add: (placement: Placement) => void) => Promise<void>,
): Promise<void> {
  const placer = new FilePlacer();
  if (count < MIN_BUNDLES_FOR_THREAD) return work((placement) => placer.place(placement));

  const pool: PlacingPool = new ThreadPool({ module: "repository/layout/file-placer.js", threads: "shared" });
  const queue = new PlacingQueue(pool);
  try {
    // A thread that cannot start, as under Node's permission model, claims nothing.
    await pool.warmUp().catch(() => undefined);
    await work((placement) => queue.add(placement));
    await queue.finish(placer);
  } catch (error) {
    await pool.close();
    throw error;
  }
  void pool.close();
}

/** The second thread takes placements from the front. The main thread, once it has added all, takes them from the back. */
class PlacingQueue {
  readonly #waiting: Placement[] = [];
  readonly #offers: SharedBatch[] = [];

  constructor(private readonly pool: PlacingPool) {}

  add(placement: Placement): void {
    if (this.#waiting.push(placement) >= BUNDLES_PER_OFFER) this.#offerWaiting();
  }

  async finish(placer: FilePlacer): Promise<void> {
    this.#offerWaiting();
    // The pool sends a job only once the main thread pauses.
    await setImmediate();
    const inThread = new Set<Promise<void>>();
    for (const offer of this.#offers.toReversed()) {
      for (const [index, placement] of [...offer.placements.entries()].reverse()) {
        if (tryToClaim(offer, index)) placer.place(placement);
        else inThread.add(offer.job);
      }
    }
    await Promise.all(inThread);
  }

  #offerWaiting(): void {
    const placements = this.#waiting.splice(0);
    const shared = { placements, claims: new Uint8Array(new SharedArrayBuffer(placements.length)) };
    const job = this.pool.run("placeUnclaimed", shared);
    // A failure counts only if the thread has claimed something.
    job.catch(() => undefined);
    this.#offers.push({ ...shared, job });
  }
}
