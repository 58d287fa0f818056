import { randomBytes } from "node:crypto";
import { RookeryError } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { httpUrl } from "../../http/address.js";
import { AuditLog } from "../accounts/audit-log.js";
import { parseTarget } from "../rules/targets.js";
import { type ChangeFeed, recordChange } from "../catalog/changes.js";
import { type Database, timeIn } from "../catalog/schema.js";
import type { Log } from "../log.js";
import type { Metrics, MetricSample } from "../metrics.js";
import { invalidRequest } from "../parse-request.js";
import { WebhookDispatcher } from "./dispatcher.js";
import { filterOf, WEBHOOK_EVENTS, type WebhookEvent, type WebhookFilter } from "./events.js";
import { type DeliveryAttempt, type DeliveryState, type DueDelivery, requeue, stateAfter } from "./queue.js";
import { checkSecret, newSecret } from "./signature.js";

export interface NewWebhook {
  readonly url: string;
  readonly events?: readonly WebhookEvent[] | undefined;
  readonly names?: readonly string[] | undefined;
  readonly secret?: string | undefined;
}

export interface WebhookSummary extends WebhookFilter {
  readonly id: string;
  /** Without its credentials and query. */
  readonly url: string;
}

export interface ListedWebhook extends WebhookSummary {
  readonly created: string;
  readonly paused: boolean;
  readonly waiting: number;
  readonly failed: number;
}

export interface DeliveryQuery {
  readonly webhook?: string | undefined;
  readonly state?: DeliveryState | undefined;
  readonly name?: string | undefined;
  /** Only events with a lower number. */
  readonly before?: number | undefined;
  readonly limit?: number | undefined;
}

export interface ListedDelivery {
  readonly id: string;
  readonly webhook: string;
  /** The event's number, time, action and subject in the audit log. */
  readonly number: number;
  readonly time: string;
  readonly type: string;
  readonly subject: string;
  readonly state: DeliveryState;
  readonly attempts: number;
  /** Of the last attempt. */
  readonly tried: string | null;
  readonly outcome: string | null;
  /** Null unless it is the next of its name. */
  readonly due: string | null;
}

interface WebhookServices {
  readonly database: Database;
  readonly changes: ChangeFeed;
  readonly metrics: Metrics;
  readonly log: Log;
}

const ATTEMPTS = { name: "rookery_webhook_attempts_total", help: "Attempts to deliver an event, by their result" };
const BACKLOG = { name: "rookery_webhook_backlog", help: "Deliveries that wait, or that were given up" };
const UNDELIVERED = ["waiting", "failed"] as const;
const RESULTS = { delivered: "delivered", waiting: "retried", failed: "failed" };

/** What an administrator does with webhooks. `AuditLog` queues their events, and the dispatcher sends them. */
export class Webhooks {
  readonly #database: Database;
  readonly #dispatcher: WebhookDispatcher;
  readonly #unwatch: () => void;

  private constructor(private readonly services: WebhookServices) {
    this.#database = services.database;
    this.#dispatcher = new WebhookDispatcher(services.database, services.log, (...answer) => this.#report(...answer));
    this.#unwatch = services.metrics.watch({ ...BACKLOG, read: () => this.#backlog() });
  }

  /** Begins to send, now or when some process adds the first webhook. */
  static start(services: WebhookServices): Webhooks {
    const webhooks = new Webhooks(services);
    const wake = (): void => void webhooks.#dispatcher.wake();
    services.changes.follow("webhooks", wake);
    wake();
    return webhooks;
  }

  close(): Promise<void> {
    this.#unwatch();
    return this.#dispatcher.close();
  }

  /** The result has the secret only if it was made here. */
  async add(actor: string, asked: NewWebhook): Promise<WebhookSummary & { secret?: string }> {
    const url = httpUrl(asked.url);
    // The text is not quoted, since it may hold a password.
    if (!url) throw invalidRequest("A webhook's address is a URL that begins with https:// or http://");
    const events = WEBHOOK_EVENTS.filter((event) => asked.events?.includes(event) ?? true);
    if (asked.names?.length === 0) throw invalidRequest("A webhook with an empty list of names would hear nothing");
    const names = asked.names ? [...new Set(asked.names.map(parseTarget))] : null;
    const secret = asked.secret === undefined ? newSecret() : checkSecret(asked.secret);
    const id = `hook_${randomBytes(6).toString("hex")}`;
    await this.#write(actor, "webhook.add", id, async (transaction) => {
      const filter = { events: JSON.stringify(events), names: names && JSON.stringify(names) };
      const row = { id, url: url.href, secret, ...filter, created_at: timeIn(0) };
      await transaction.insertInto("webhooks").values(row).execute();
      // Some services keep their secret in the path, and the audit log is for good.
      return { origin: url.origin, events, names };
    });
    return { id, url: shown(url.href), events, names, ...(asked.secret === undefined && { secret }) };
  }

  /** Its deliveries go with it. Gives how many of them were still waiting. */
  remove(actor: string, id: string): Promise<{ dropped: number }> {
    return this.#write(actor, "webhook.remove", id, async (transaction) => {
      await checkExists(transaction, id);
      const deliveries = transaction.deleteFrom("webhook_deliveries").where("webhook", "=", id);
      const { numDeletedRows } = await deliveries.where("state", "=", "waiting").executeTakeFirstOrThrow();
      await deliveries.execute();
      await transaction.deleteFrom("webhooks").where("id", "=", id).execute();
      return { dropped: Number(numDeletedRows) };
    });
  }

  /** The events of a paused webhook wait. */
  setPaused(actor: string, id: string, isPaused: boolean): Promise<undefined> {
    return this.#write(actor, isPaused ? "webhook.pause" : "webhook.resume", id, async (transaction) => {
      await checkExists(transaction, id);
      const paused_at = isPaused ? timeIn(0) : null;
      await transaction.updateTable("webhooks").set({ paused_at }).where("id", "=", id).execute();
      return undefined;
    });
  }

  /** `id` is a delivery's, or a webhook's for all that it has not received. */
  retry(actor: string, id: string): Promise<{ queued: number }> {
    return this.#write(actor, "webhook.retry", id, async (transaction) => {
      if (await exists(transaction, id)) return { queued: await requeue(transaction, "webhook", id) };
      const queued = await requeue(transaction, "id", id);
      if (queued === 0) throw new RookeryError("NOT_FOUND", "No delivery or webhook has this id");
      return { queued };
    });
  }

  async list(): Promise<ListedWebhook[]> {
    const hooks = await this.#database.selectFrom("webhooks").selectAll().orderBy("created_at").orderBy("id").execute();
    const tallies = await this.#database
      .selectFrom("webhook_deliveries")
      .select(["webhook", "state", ({ fn }) => fn.countAll<number>().as("count")])
      .where("state", "in", UNDELIVERED)
      .groupBy(["state", "webhook"])
      .execute();
    const count = (id: string, wanted: DeliveryState): number =>
      tallies.find(({ webhook, state }) => webhook === id && state === wanted)?.count ?? 0;
    return hooks.map((hook) => ({
      id: hook.id,
      url: shown(hook.url),
      ...filterOf(hook),
      created: hook.created_at,
      paused: hook.paused_at !== null,
      waiting: count(hook.id, "waiting"),
      failed: count(hook.id, "failed"),
    }));
  }

  /** The newest come first. */
  async deliveries({ webhook, state, name, before, limit = 100 }: DeliveryQuery = {}): Promise<ListedDelivery[]> {
    if (webhook !== undefined) await checkExists(this.#database, webhook);
    let query = this.#database
      .selectFrom("webhook_deliveries")
      .innerJoin("audit_log", "number", "entry")
      .select(["id", "webhook", "number", "made_at as time", "action as type", "subject"])
      .select(["state", "attempts", "tried_at as tried", "outcome", "due_at as due"]);
    if (webhook !== undefined) query = query.where("webhook", "=", webhook);
    if (state !== undefined) query = query.where("state", "=", state);
    if (name !== undefined) query = query.where("name", "=", name);
    if (before !== undefined) query = query.where("entry", "<", before);
    return query.orderBy("entry", "desc").orderBy("webhook", "desc").limit(limit).execute();
  }

  async #backlog(): Promise<MetricSample[]> {
    if (!this.#dispatcher.isPolling) return [];
    return (await this.list()).flatMap((hook) =>
      UNDELIVERED.map((state) => ({ labels: { webhook: hook.id, state }, value: hook[state] })),
    );
  }

  #report(delivery: DueDelivery, attempt: DeliveryAttempt): void {
    const { log, metrics } = this.services;
    const state = stateAfter(delivery, attempt);
    metrics.count(ATTEMPTS, { webhook: delivery.webhook, result: RESULTS[state] });
    const fields = { webhook: delivery.webhook, delivery: delivery.id, outcome: attempt.outcome };
    if (state === "failed") log.error(fields, "A webhook's delivery was given up");
    else if (state === "waiting") log.warn(fields, "A webhook's delivery failed, and will be tried again");
  }

  /** What `change` gives is also the detail of the audit entry. */
  async #write<Detail extends JsonObject | undefined>(
    user: string,
    action: string,
    subject: string,
    change: (transaction: Database) => Promise<Detail>,
  ): Promise<Detail> {
    try {
      return await this.#database.transaction().execute(async (transaction) => {
        const detail = await change(transaction);
        await new AuditLog(transaction).record({ user, action, subject, detail });
        await recordChange(transaction, "webhooks");
        return detail;
      });
    } finally {
      // Also on failure: a commit that reports an error may have happened.
      void this.#dispatcher.wake();
    }
  }
}

function shown(address: string): string {
  const { origin, pathname } = new URL(address);
  return origin + pathname;
}

async function exists(database: Database, id: string): Promise<boolean> {
  return (await database.selectFrom("webhooks").select("id").where("id", "=", id).executeTakeFirst()) !== undefined;
}

async function checkExists(database: Database, id: string): Promise<void> {
  // It is not quoted, since one slip is to give the address, with its password.
  if (!(await exists(database, id))) throw new RookeryError("NOT_FOUND", "No webhook has this id");
}
