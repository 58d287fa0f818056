/**
 * Every write that was sent, as `{ kind, name, version, integrity, tag, outcome, began, ended }`, and every problem seen.
 *
 * | Outcome      | Heard                               | The write must be             |
 * | ------------ | ----------------------------------- | ----------------------------- |
 * | acknowledged | 2xx                                 | whole                         |
 * | refused      | 4xx                                 | absent                        |
 * | abandoned    | nothing: its body was never whole   | absent                        |
 * | unknown      | 503, a broken connection, or a bug  | whole or absent               |
 */
export class Ledger {
  writes = [];
  problems = [];
  #clock = 0;

  /** Notes a write before it is sent, and gives the function that notes its answer. */
  begin(fields) {
    const write = { ...fields, outcome: "unknown", began: this.#clock++, ended: Infinity };
    this.writes.push(write);
    return ({ status }) => {
      write.status = status;
      if (write.stopped) write.outcome = "abandoned";
      else if (status < 300) write.outcome = "acknowledged";
      else if (status < 500) write.outcome = "refused";
      // A server may still be at work on a write whose outcome is unknown, so that one never ends.
      if (write.outcome !== "unknown") write.ended = this.#clock++;
      return write;
    };
  }

  /** Later than the end of each write that has its answer, and no later than the beginning of any still to come. */
  get now() {
    return this.#clock;
  }

  /** The writes that have all these fields. */
  where(fields) {
    const wanted = Object.entries(fields);
    return this.writes.filter((write) => wanted.every(([key, value]) => write[key] === value));
  }

  /** How many writes were sent and then cut short. */
  get interrupted() {
    return this.writes.filter(({ status }) => status === 503 || status === "broken").length;
  }

  complain(kind, message) {
    this.problems.push({ kind, message });
  }
}

export const isAcknowledged = ({ outcome }) => outcome === "acknowledged";

export const mayHaveLanded = ({ outcome }) => outcome === "acknowledged" || outcome === "unknown";
