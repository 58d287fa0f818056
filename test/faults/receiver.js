// The receiver of a round's webhook, which fails at times for as long as there are faults.
import { isSigned, startReceiver } from "../support/webhook-receiver.js";
import { ADMIN, jsonBody, send } from "./client.js";

const FAILS_ONE_IN = 20;
/** More would make the server's pauses, which double, outlast the run. */
const MOST_FAILURES_OF_AN_EVENT = 2;

const FAILURES = Object.values({
  refuse: (response) => response.writeHead(500).end(),
  hangUp: (response) => response.destroy(),
  loseTheAnswer: (response, take) => (take(), response.destroy()),
  /** Long enough for a kill to fall in it, and for a later event to overtake it if the server let it. */
  dawdle: (response, take) => setTimeout(() => (take(), response.writeHead(204).end()), 400),
});

export class Receiver {
  #secret;
  /** What it has taken, in that order. */
  #taken = [];
  #failures = [];

  /** Start it before the servers, so that its port stays its own for as long as they live. */
  static async start(scope, dice, faultsOver) {
    const receiver = new Receiver();
    const { url, close } = await startReceiver((arrival, response) =>
      receiver.#answer(arrival, response, dice, faultsOver),
    );
    scope.defer(close);
    return Object.assign(receiver, { url });
  }

  async subscribe(server) {
    const request = { method: "POST", path: `${ADMIN}/webhooks`, body: jsonBody({ url: this.url }) };
    const { status, body } = await send(server, request);
    if (status !== 201) throw new Error(`${server.label} answered the new webhook with ${status} ${body}`);
    this.#secret = JSON.parse(body).secret;
  }

  /** The messages about a name that it has taken, as `{ id, event, isSigned }`, with any repeats. */
  messagesOf(name) {
    const own = this.#taken.filter(({ event }) => event.data.name === name);
    return own.map((arrival) => ({ id: arrival.id, event: arrival.event, isSigned: isSigned(arrival, this.#secret) }));
  }

  get names() {
    return this.#taken.map(({ event }) => event.data.name);
  }

  get tally() {
    const events = new Set(this.#taken.map(({ id }) => id)).size;
    return { events, repeats: this.#taken.length - events, failures: this.#failures.length };
  }

  #answer(arrival, response, dice, faultsOver) {
    const take = () => void this.#taken.push(arrival);
    const mayFail = this.#failures.filter((id) => id === arrival.id).length < MOST_FAILURES_OF_AN_EVENT;
    // The first fails for certain, so that no run is without a failure.
    const isUnlucky = this.#failures.length === 0 || (!faultsOver.aborted && dice.oneIn(FAILS_ONE_IN));
    if (!mayFail || !isUnlucky) return (take(), 204);
    this.#failures.push(arrival.id);
    dice.pick(FAILURES)(response, take);
  }
}
