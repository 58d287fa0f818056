// The deliveries that wait. Those of one webhook and name form a queue, and only its head has a time at which it is due.
// So a name's order needs no sender's care, and finding what is due costs the same however much waits behind it.
// Whatever takes a `transaction` relies on the catalog's write lock.
import { randomUUID } from "node:crypto";
import { type SelectQueryBuilder, sql } from "kysely";
import { type Database, type Tables, timeIn } from "../catalog/schema.js";
import { DAY_MS } from "../durations.js";
import { eventOf, filterOf, passes } from "./events.js";

export type DeliveryState = Tables["webhook_deliveries"]["state"];
export type DueDelivery = Pick<Tables["webhook_deliveries"], "id" | "webhook" | "name" | "attempts"> &
  Tables["audit_log"];

export interface DeliveryAttempt {
  readonly isAccepted: boolean;
  /** The status, or why there was none. It never holds the address's path or query. */
  readonly outcome: string;
}

type QueueKey = Pick<DueDelivery, "webhook" | "name">;

const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 60 * 60_000;
/** Counted from the event, so that the queue of a receiver that is gone for good does not grow without end. */
const PATIENCE_MS = 3 * DAY_MS;
/** Also for an event that is old when its turn comes. */
export const LEAST_ATTEMPTS = 5;
const KEPT_MS = { delivered: 7 * DAY_MS, failed: 30 * DAY_MS };

/** Queues the audit log's newest entry for each webhook that wants it. */
export async function enqueue(transaction: Database, action: string, name: string): Promise<void> {
  const event = eventOf(action);
  if (!event) return;
  for (const hook of await transaction.selectFrom("webhooks").select(["id", "events", "names"]).execute()) {
    if (!passes(filterOf(hook), event, name)) continue;
    const queue = { webhook: hook.id, name };
    const isBehind = await waitingIn(transaction, queue).select("id").limit(1).executeTakeFirst();
    await transaction
      .insertInto("webhook_deliveries")
      .values({
        ...queue,
        // Not the entry's number, which repeats after a restore: a receiver would drop a new event as one it has seen.
        id: `msg_${randomUUID().replaceAll("-", "")}`,
        entry: sql<number>`(select max(number) from audit_log)`,
        state: "waiting",
        attempts: 0,
        due_at: isBehind ? null : timeIn(0),
      })
      .execute();
  }
}

/** Those that have been due the longest come first. */
export function dueDeliveries(database: Database, webhook: string, limit: number): Promise<DueDelivery[]> {
  return database
    .selectFrom("webhook_deliveries")
    .innerJoin("audit_log", "number", "entry")
    .select(["id", "webhook", "name", "attempts"])
    .selectAll("audit_log")
    .where("webhook", "=", webhook)
    .where("due_at", "<=", timeIn(0))
    .orderBy("due_at")
    .limit(limit)
    .execute();
}

export function stateAfter({ attempts, made_at }: DueDelivery, { isAccepted }: DeliveryAttempt): DeliveryState {
  if (isAccepted) return "delivered";
  return attempts + 1 >= LEAST_ATTEMPTS && made_at <= timeIn(-PATIENCE_MS) ? "failed" : "waiting";
}

/** Notes an attempt, and lets the next in the queue have its turn if this one is done with. */
export async function settle(transaction: Database, delivery: DueDelivery, attempt: DeliveryAttempt): Promise<void> {
  const state = stateAfter(delivery, attempt);
  const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** delivery.attempts, LONGEST_PAUSE_MS);
  const { numUpdatedRows } = await transaction
    .updateTable("webhook_deliveries")
    .set({
      state,
      attempts: delivery.attempts + 1,
      due_at: state === "waiting" ? timeIn(pauseMs) : null,
      tried_at: timeIn(0),
      outcome: attempt.outcome,
    })
    .where("id", "=", delivery.id)
    // If this process stalled, another may have settled it.
    .where("due_at", "is not", null)
    .executeTakeFirstOrThrow();
  if (numUpdatedRows > 0 && state !== "waiting") await makeOldestDue(transaction, delivery);
}

/** Puts one delivery, or else all of a webhook's that have failed, back in line, and ends their pauses. Gives how many. */
export async function requeue(transaction: Database, column: "id" | "webhook", id: string): Promise<number> {
  const states: DeliveryState[] = column === "id" ? ["failed", "delivered"] : ["failed"];
  await transaction
    .updateTable("webhook_deliveries")
    .set({ state: "waiting", attempts: 0 })
    .where(column, "=", id)
    .where("state", "in", states)
    .execute();
  const queues = await transaction
    .selectFrom("webhook_deliveries")
    .select(["webhook", "name", (row) => row.fn.countAll<number>().as("length")])
    .where(column, "=", id)
    .where("state", "=", "waiting")
    .groupBy(["webhook", "name"])
    .execute();
  for (const queue of queues) {
    // The head may be on its way, so it keeps its place.
    const head = waitingIn(transaction, queue).select("id").where("due_at", "is not", null);
    const hurry = transaction.updateTable("webhook_deliveries").set({ due_at: timeIn(0) });
    const { numUpdatedRows } = await hurry.where("id", "in", head).executeTakeFirstOrThrow();
    if (numUpdatedRows === 0n) await makeOldestDue(transaction, queue);
  }
  return queues.reduce((sum, { length }) => sum + length, 0);
}

export async function trimDeliveries(database: Database): Promise<void> {
  for (const state of ["delivered", "failed"] as const) {
    const old = database.deleteFrom("webhook_deliveries").where("state", "=", state);
    await old.where("tried_at", "<", timeIn(-KEPT_MS[state])).execute();
  }
}

/** For a restore, whose copy may be a rehearsal, and whose waiting events may have arrived long ago. Gives how many. */
export async function pauseAllWebhooks(transaction: Database): Promise<number> {
  const paused_at = transaction.fn.coalesce("paused_at", sql.val(timeIn(0)));
  const pause = transaction.updateTable("webhooks").set({ paused_at, sender: null, leased_until: null });
  return Number((await pause.executeTakeFirstOrThrow()).numUpdatedRows);
}

async function makeOldestDue(transaction: Database, queue: QueueKey): Promise<void> {
  await transaction
    .updateTable("webhook_deliveries")
    .set({ due_at: timeIn(0) })
    .where("id", "=", waitingIn(transaction, queue).select("id").orderBy("entry").limit(1))
    .execute();
}

function waitingIn(
  database: Database,
  { webhook, name }: QueueKey,
): SelectQueryBuilder<Tables, "webhook_deliveries", object> {
  const waiting = database.selectFrom("webhook_deliveries").where("state", "=", "waiting");
  return waiting.where("webhook", "=", webhook).where("name", "=", name);
}
