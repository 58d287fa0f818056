// Looks for webhooks with something due, and starts a sender for each. Events come from other processes too, so it
// polls, but only while the catalog has a webhook.
import { type Database, timeIn } from "../catalog/schema.js";
import type { Log } from "../log.js";
import { trimDeliveries } from "./queue.js";
import { type AttemptListener, isLeased, WebhookSender } from "./sender.js";

const POLL_MS = 500;
const TRIM_EVERY_MS = 60 * 60_000;

export class WebhookDispatcher {
  readonly #running = new Map<string, { sender: WebhookSender; done: Promise<void> }>();
  #polling = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #trimmedAt = -Infinity;
  #warnedAt = -Infinity;
  #isClosed = false;

  constructor(
    private readonly database: Database,
    private readonly log: Log,
    private readonly onAttempt: AttemptListener,
  ) {}

  get isPolling(): boolean {
    return this.#timer !== undefined;
  }

  /** Looks now. Never rejects. */
  wake(): Promise<void> {
    return (this.#polling = this.#polling.then(() => this.#poll()));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#polling;
    clearTimeout(this.#timer);
    const running = [...this.#running.values()];
    for (const { sender } of running) sender.stop();
    await Promise.all(running.map(({ done }) => done));
  }

  async #poll(): Promise<void> {
    if (this.#isClosed) return;
    clearTimeout(this.#timer);
    const mayHaveHooks = await this.#startSenders().catch((error: unknown) => (this.#warn(error), true));
    this.#timer = mayHaveHooks ? setTimeout(() => void this.wake(), POLL_MS).unref() : undefined;
  }

  /** Gives whether there is any webhook. */
  async #startSenders(): Promise<boolean> {
    const hooks = await this.database
      .selectFrom("webhooks")
      .select(["id", "paused_at", "leased_until"])
      .select((hook) =>
        hook
          .selectFrom("webhook_deliveries")
          .select(({ fn }) => fn.min("due_at").as("due_at"))
          .whereRef("webhook", "=", "webhooks.id")
          .as("due_at"),
      )
      .execute();
    if (hooks.length === 0) return false;
    for (const { id, paused_at, leased_until, due_at } of hooks) {
      if (due_at !== null && due_at <= timeIn(0) && paused_at === null && !isLeased(leased_until)) this.#start(id);
    }
    if (performance.now() - this.#trimmedAt >= TRIM_EVERY_MS) {
      this.#trimmedAt = performance.now();
      await trimDeliveries(this.database);
    }
    return true;
  }

  #start(webhook: string): void {
    if (this.#running.has(webhook) || this.#isClosed) return;
    const sender = new WebhookSender(this.database, webhook, this.onAttempt);
    const done = sender
      .run()
      .catch((error: unknown) => this.#warn(error))
      .finally(() => this.#running.delete(webhook));
    this.#running.set(webhook, { sender, done });
  }

  /** Once a minute, since an outage fails every poll. */
  #warn(err: unknown): void {
    if (performance.now() - this.#warnedAt < 60_000) return;
    this.#warnedAt = performance.now();
    this.log.warn({ err }, "Webhooks wait for the catalog");
  }
}
