// Iterates in batches, since an operation visits all of a server's data and cannot hold it in memory.
import { type SelectQueryBuilder, sql } from "kysely";

const BATCH_SIZE = 200;
const BLOBS_AT_ONCE = 8;

/** The rows of a query in pages, ordered by `key`, which must be unique and among the selected columns. */
export async function* pagesOf<Schema, Table extends keyof Schema, Row extends object>(
  query: SelectQueryBuilder<Schema, Table, Row>,
  key: readonly (keyof Row & string)[],
  size = BATCH_SIZE,
): AsyncGenerator<Row[]> {
  const columns = sql.join(key.map((column) => sql.ref(column)));
  const first = query.orderBy(columns).limit(size);
  for (let next = first; ;) {
    const page: Row[] = await next.execute();
    const last = page.at(-1);
    if (last === undefined) return;
    yield page;
    next = first.where(sql<boolean>`(${columns}) > (${sql.join(key.map((column) => last[column]))})`);
  }
}

export async function* itemsOf<Item>(batches: AsyncIterable<readonly Item[]>): AsyncGenerator<Item> {
  for await (const batch of batches) yield* batch;
}

export async function* batchesOf<Item>(items: AsyncIterable<Item>, size = BATCH_SIZE): AsyncGenerator<Item[]> {
  let batch: Item[] = [];
  for await (const item of items) {
    if (batch.push(item) < size) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

/** Works on a few blobs at a time. After a failure it starts no more, and rejects once the others have ended. */
export async function forEachBlob<Blob>(
  queue: AsyncGenerator<Blob>,
  work: (blob: Blob) => Promise<void>,
): Promise<void> {
  const workers = Array.from({ length: BLOBS_AT_ONCE }, async () => {
    for await (const blob of queue) await work(blob);
  });
  for (const outcome of await Promise.allSettled(workers)) if (outcome.status === "rejected") throw outcome.reason;
}
