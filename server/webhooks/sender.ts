// Sends what is due to one webhook, under a lease in the catalog that keeps other processes from doing the same.
// The lease only spares the receiver duplicates. Order and arrival rest on the queue: a delivery leaves it only after
// its answer, so a process that dies or stalls loses nothing.
import { randomUUID } from "node:crypto";
import { type Database, timeIn } from "../catalog/schema.js";
import { post, type WebhookReceiver } from "./post.js";
import { type DeliveryAttempt, type DueDelivery, dueDeliveries, settle } from "./queue.js";

export type AttemptListener = (delivery: DueDelivery, attempt: DeliveryAttempt) => void;

/** How long a webhook stays without a sender after a kill. */
const LEASE_MS = 4000;
const RENEWAL_MS = 1000;
const NAMES_AT_ONCE = 8;

export class WebhookSender {
  readonly #id = randomUUID();
  readonly #stopping = new AbortController();
  /** By delivery. One stays here until it is settled, so that it is not taken for due again. */
  readonly #underWay = new Map<string, Promise<void>>();
  readonly #answered: [DueDelivery, DeliveryAttempt][] = [];
  #wake: (() => void) | undefined;

  constructor(
    private readonly database: Database,
    private readonly webhook: string,
    private readonly onAttempt: AttemptListener,
  ) {}

  /** Resolves once nothing is due. If the catalog fails, it breaks off what is under way, since its lease will end. */
  async run(): Promise<void> {
    try {
      while (await this.#takeTurn()) await this.#rest();
    } finally {
      this.#stopping.abort();
      await Promise.all(this.#underWay.values());
    }
  }

  /** What is under way is broken off, and stays due. */
  stop(): void {
    this.#stopping.abort();
    this.#wake?.();
  }

  /** One transaction notes the answers so far, renews or ends the lease, and picks what to send. False when done. */
  async #takeTurn(): Promise<boolean> {
    const answered = this.#answered.splice(0);
    for (const [{ id }] of answered) this.#underWay.delete(id);
    const turn = await this.database.transaction().execute(async (transaction) => {
      for (const [delivery, attempt] of answered) await settle(transaction, delivery, attempt);
      return this.#lease(transaction);
    });
    if (!turn) return false;
    for (const delivery of turn.due) this.#underWay.set(delivery.id, this.#send(turn.receiver, delivery));
    return true;
  }

  /** Undefined if this sender is done. */
  async #lease(transaction: Database): Promise<{ receiver: WebhookReceiver; due: DueDelivery[] } | undefined> {
    const { webhook } = this;
    const hook = await transaction.selectFrom("webhooks").selectAll().where("id", "=", webhook).executeTakeFirst();
    if (!hook || (hook.sender !== this.#id && isLeased(hook.leased_until))) return undefined;
    const maySend = hook.paused_at === null && !this.#stopping.signal.aborted;
    const due = (maySend ? await dueDeliveries(transaction, webhook, NAMES_AT_ONCE) : [])
      .filter(({ id }) => !this.#underWay.has(id))
      .slice(0, NAMES_AT_ONCE - this.#underWay.size);
    const goesOn = maySend && due.length + this.#underWay.size > 0;
    const lease = goesOn ? { sender: this.#id, leased_until: timeIn(LEASE_MS) } : { sender: null, leased_until: null };
    await transaction.updateTable("webhooks").set(lease).where("id", "=", webhook).execute();
    return goesOn ? { receiver: hook, due } : undefined;
  }

  async #send(receiver: WebhookReceiver, delivery: DueDelivery): Promise<void> {
    const { signal } = this.#stopping;
    if (signal.aborted) return;
    const attempt = await post(receiver, delivery, signal);
    // It is not the receiver's fault that we hung up.
    if (this.#stopping.signal.aborted && !attempt.isAccepted) return;
    this.#answered.push([delivery, attempt]);
    this.onAttempt(delivery, attempt);
    this.#wake?.();
  }

  /** Until there is an answer to note, or the lease needs renewing. */
  async #rest(): Promise<void> {
    if (this.#answered.length > 0 || this.#stopping.signal.aborted) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => (timer = setTimeout((this.#wake = resolve), RENEWAL_MS)));
    clearTimeout(timer);
  }
}

export function isLeased(until: string | null): boolean {
  return until !== null && until > timeIn(0);
}
