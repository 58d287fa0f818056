import { randomUUID } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import { userOf } from "../../accounts/caller.js";
import { hashOf } from "../../accounts/tokens.js";
import type { PageRedirect, PageReply, PageRequest } from "../page.js";
import { FORM_TOKEN } from "./form-token.js";
import { SealedNotes } from "./sealed-notes.js";

/** A form that has not ended after this long may have died with its process. */
const PATIENCE_MS = 20_000;
const POLL_MS = 50;

interface UnderWay {
  readonly id: string;
  /** A hash of the address and the fields. */
  readonly values: string;
  readonly beganAt: number;
}

interface Ended {
  readonly values: string;
  readonly reply: PageRedirect;
  /** The session that alone may see the reply again. */
  readonly sessionHash: string;
  /** That session's secret, if the form has begun it. */
  readonly begunSecret: string | undefined;
}

/**
 * One drawn form with one set of values. If it is sent several times in a row, to any process, only one request acts.
 * Only a form token's latest sending is remembered, so a program may add, remove and add again with one.
 */
export class Sending {
  readonly #notes: SealedNotes<UnderWay | Ended>;
  readonly #values: string;
  #id: string = randomUUID();

  private constructor(
    private readonly request: PageRequest,
    private readonly secret: string,
  ) {
    this.#notes = new SealedNotes(request.services.database, "sending");
    this.#values = hashOf(`${request.request.url} ${request.form.toString()}`);
  }

  /** Undefined unless the form comes from a page that was drawn for this browser. */
  static of(request: PageRequest): Sending | undefined {
    const { session, form } = request;
    const browserKey = session.browserKeyFor(form);
    return browserKey ? new Sending(request, `${browserKey} ${form.get(FORM_TOKEN) ?? ""}`) : undefined;
  }

  /** A repeat that has waited for a request with the same values takes over its id. */
  get id(): string {
    return this.#id;
  }

  /**
   * The first request must `settle`. A repeat waits for it, and gets its reply and any session that it began: on a
   * double click the browser drops the first response, cookie and all.
   */
  async claim(): Promise<"first" | "unfinished" | Ended> {
    const values = this.#values;
    let outdated: UnderWay | Ended | undefined;
    while (true) {
      const underWay = { id: this.#id, values, beganAt: Date.now() };
      const earlier = await this.#notes.add(this.secret, underWay, undefined, outdated);
      if (earlier === undefined) return "first";
      if ("reply" in earlier) {
        if (earlier.values === values && (await this.#joinsSessionOf(earlier))) return earlier;
        outdated = earlier;
      } else if (Date.now() - earlier.beganAt > PATIENCE_MS) {
        if (earlier.values === values) return "unfinished";
        outdated = earlier;
      } else {
        if (earlier.values === values) this.#id = earlier.id;
        await delay(POLL_MS);
        if (this.request.response.closed) return "unfinished";
      }
    }
  }

  /** A form that failed may be sent again. Nothing is kept for an anonymous visitor, who could fill the table. */
  settle(reply: PageReply | undefined): Promise<void> {
    const { holder, begunSecret } = this.request.session;
    if (!reply || !("redirect" in reply) || !holder) return this.#notes.remove(this.secret);
    const ended = { values: this.#values, reply, sessionHash: holder.sessionHash, begunSecret };
    return this.#notes.replace(this.secret, ended, userOf(holder.caller));
  }

  /** A later login, which may have fewer rights, must not get an earlier one's result. */
  async #joinsSessionOf({ sessionHash, begunSecret }: Ended): Promise<boolean> {
    const { session } = this.request;
    return begunSecret === undefined ? session.holder?.sessionHash === sessionHash : session.resume(begunSecret);
  }
}
