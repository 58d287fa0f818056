// A transport's timeout ends a silence, but starts again with each byte. This ends a body that trickles, and tells the
// user of a slow one. Time is counted in ticks of a timer, so a process that is busy or suspended blames no server.
import type { Readable } from "node:stream";
import { displayUrl } from "./address.js";
import { Outage } from "./outage.js";
import type { NetworkSettings } from "./settings.js";

/** A sixth of what each gets when 64 downloads share 50 kB/s. */
const MIN_BYTES_PER_SECOND = 125;
const SLOW_BYTES_PER_SECOND = 500;
const SLOW_BODY_MS = 3000;
const SLOW_REPLY_MS = 5000;
const MAX_TICK_MS = 500;

/** Watches the replies of one client. */
export class PaceWatch {
  readonly #tickMs: number;
  /** How many replies and chunks have arrived. */
  #arrivals = 0;
  #flowedAt = -Infinity;

  constructor(
    private readonly timeoutMs: number,
    private readonly onSlow: NetworkSettings["onSlow"],
  ) {
    this.#tickMs = Math.min(timeoutMs / 4, MAX_TICK_MS);
  }

  /** The time since a chunk of any body arrived. A first chunk does not count, as a server may hang right after it. */
  get stillMs(): number {
    return performance.now() - this.#flowedAt;
  }

  /** Tells of a reply that does not begin. While others arrive, its request may only be waiting for a connection. */
  async awaitReply<Response>(url: URL, response: Promise<Response>): Promise<Response> {
    const { onSlow } = this;
    if (!onSlow) return response;
    let [arrivals, waitedMs] = [this.#arrivals, 0];
    const timer = setInterval(() => {
      waitedMs = arrivals === this.#arrivals ? waitedMs + MAX_TICK_MS : 0;
      arrivals = this.#arrivals;
      if (waitedMs === SLOW_REPLY_MS) onSlow(url.origin, `${displayUrl(url)} has not answered in ${seconds(waitedMs)}`);
    }, MAX_TICK_MS).unref();
    try {
      return await response;
    } finally {
      clearInterval(timer);
      this.#arrivals++;
    }
  }

  /** Fails a body that stays under the least rate for as long as the timeout. It is left paused, for its reader. */
  watchBody(url: URL, body: Readable): Readable {
    if (body.destroyed) return body;
    const limit = new Quota(MIN_BYTES_PER_SECOND, this.timeoutMs);
    const notice = new Quota(SLOW_BYTES_PER_SECOND, Math.min(SLOW_BODY_MS, this.timeoutMs / 2));
    const giveUp = (): void => {
      const reason = `it sent ${limit.describe()}, and the least allowed is ${MIN_BYTES_PER_SECOND}`;
      const hint = "Check the connection and the server. A longer fetch-timeout or timeoutMs waits out a longer lull.";
      body.destroy(new Outage(url, reason, { isTransient: true, hint }));
    };
    const timer = setInterval(() => {
      // While the reader is behind, nobody waits for the server.
      if (body.readableLength > 0) return;
      limit.wait(this.#tickMs);
      notice.wait(this.#tickMs);
      if (notice.isMissed()) this.onSlow?.(url.origin, `${displayUrl(url)} is slow: it sent ${notice.describe()}`);
      // A silence is the transport's to report, but it does not see one in which only the framing of chunks arrives.
      if (limit.isMissed(2)) giveUp();
    }, this.#tickMs).unref();
    body.once("close", () => clearInterval(timer));
    let hasBegun = false;
    return body.pause().on("data", ({ length }: Buffer) => {
      if (hasBegun) this.#flowedAt = performance.now();
      hasBegun = true;
      this.#arrivals++;
      limit.receive(length);
      notice.receive(length);
      if (limit.isMissed()) giveUp();
    });
  }
}

/** The bytes that a rate gives in a period. Once they have arrived, the next period starts. */
class Quota {
  #bytes = 0;
  #waitedMs = 0;

  constructor(
    private readonly bytesPerSecond: number,
    private readonly periodMs: number,
  ) {}

  wait(ms: number): void {
    this.#waitedMs += ms;
  }

  receive(bytes: number): void {
    this.#bytes += bytes;
    if (this.#bytes >= (this.bytesPerSecond * this.periodMs) / 1000) this.#bytes = this.#waitedMs = 0;
  }

  isMissed(periods = 1): boolean {
    return this.#waitedMs >= periods * this.periodMs;
  }

  describe(): string {
    const rate = Number(((1000 * this.#bytes) / this.#waitedMs).toPrecision(2));
    return `${rate} bytes a second for ${seconds(this.#waitedMs)}`;
  }
}

function seconds(ms: number): string {
  return `${Number((ms / 1000).toFixed(2))} s`;
}
