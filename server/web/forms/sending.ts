import { setTimeout as delay } from "node:timers/promises";
import type { PageRedirect, PageReply, PageRequest } from "../page.js";
import { SealedNotes } from "./sealed-notes.js";

/** A form that has not ended after this long may have died with its process. */
const PATIENCE_MS = 20_000;
const POLL_MS = 50;

interface UnderWay {
  readonly beganAt: number;
}

interface Ended {
  readonly reply: PageRedirect;
  /** The secret of the session that the form has begun. */
  readonly session: string | undefined;
}

/** One drawn form with one set of values. Of the requests that send it, to any process, one gets to act on it. */
export class Sending {
  readonly #notes: SealedNotes<UnderWay | Ended>;

  private constructor(
    private readonly request: PageRequest,
    private readonly secret: string,
  ) {
    this.#notes = new SealedNotes(request.services.database, "sending");
  }

  /** Undefined unless the form comes from a page that was drawn for this browser. */
  static of(request: PageRequest): Sending | undefined {
    const { session, form } = request;
    const browserKey = session.browserKeyFor(form);
    return browserKey ? new Sending(request, `${browserKey} ${request.request.url} ${form.toString()}`) : undefined;
  }

  /**
   * The first request must `settle`. A repeat waits for it, and gets its reply and any session that it began: on a
   * double click the browser drops the first response, cookie and all.
   */
  async claim(): Promise<"first" | "unfinished" | Ended> {
    const { session, response } = this.request;
    while (true) {
      const earlier = await this.#notes.add(this.secret, { beganAt: Date.now() }, undefined);
      if (earlier === undefined) return "first";
      if ("beganAt" in earlier) {
        await delay(POLL_MS);
        if (Date.now() - earlier.beganAt > PATIENCE_MS || response.closed) return "unfinished";
      } else if (earlier.session === undefined || (await session.resume(earlier.session))) return earlier;
      // That session has ended since, so this is a new login.
      else await this.#notes.remove(this.secret);
    }
  }

  /** A form that failed may be sent again. Nothing is kept for an anonymous visitor, who could fill the table. */
  settle(reply: PageReply | undefined): Promise<void> {
    const { caller, begunSecret } = this.request.session;
    if (!reply || !("redirect" in reply) || caller.user === undefined) return this.#notes.remove(this.secret);
    return this.#notes.replace(this.secret, { reply, session: begunSecret }, caller.user);
  }
}
