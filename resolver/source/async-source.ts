// What a source needs in order to promise its candidates: answers that are the same each time the search starts again.
import { type Candidate, CandidatePending, type SearchListing, type SearchSource } from "../model/source.js";

type ListReply = Promise<SearchListing | undefined>;

/** Asks for each name once, however often the search starts. */
export abstract class AsyncSource<Context> implements SearchSource {
  isAsync = false;
  readonly #replies = new Map<Context, Map<string, ListReply>>();

  list(name: string, context: Context): ListReply {
    let replies = this.#replies.get(context);
    if (!replies) this.#replies.set(context, (replies = new Map<string, ListReply>()));
    let reply = replies.get(name);
    if (!reply) replies.set(name, (reply = this.ask(name, context)));
    return reply;
  }

  protected forget(name: string): void {
    for (const replies of this.#replies.values()) replies.delete(name);
  }

  protected abstract ask(name: string, context: Context): ListReply;

  /** The part of a listing that gives the search what `fetch` gives or promises. */
  protected candidatesFrom(
    fetch: (version: string) => Candidate | Promise<Candidate>,
  ): Pick<SearchListing, "candidate" | "isAsync"> {
    let promised: Map<string, () => Candidate> | undefined;
    const candidate = (version: string): Candidate => {
      const known = promised?.get(version);
      if (known) return known();
      const answer = fetch(version);
      if (!(answer instanceof Promise)) return answer;
      this.isAsync = true;
      const read = readerOf(answer);
      (promised ??= new Map()).set(version, read);
      return read();
    };
    return { candidate, isAsync: () => promised !== undefined };
  }
}

/** Gives the candidate, or throws its failure, or says that it is still on its way. */
function readerOf(promise: Promise<Candidate>): () => Candidate {
  let outcome: PromiseSettledResult<Candidate> | undefined;
  const arrival = Promise.allSettled([promise]).then(([settled]) => {
    outcome = settled;
  });
  return () => {
    if (!outcome) throw new CandidatePending(arrival);
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  };
}
