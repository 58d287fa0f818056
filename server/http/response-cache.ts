// Express costs several times what sending cached bytes does. So the routes of reading leave their answers here, and a
// request that is spelled the same gets one without express. Only who may read, and what is current, is judged anew.
import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import { LRUCache } from "lru-cache";
import { NOBODY } from "../accounts/caller.js";
import type { BundleRecord } from "../catalog/records.js";
import type { Services } from "../services.js";
import { isOpen } from "./gate.js";
import type { RouteMatch } from "./observer.js";
import { type ReadReply, sendAnswer } from "./read-reply.js";

type ReadRoute = "bundle" | "version" | "tarball";

interface Kept {
  readonly route: ReadRoute;
  readonly name: string;
  /** Any write replaces the record. Weak, so that the cache of records alone decides how many there are. */
  readonly bundle: WeakRef<BundleRecord>;
  readonly keyid: string;
  readonly answer: ReadReply;
}

/** What an answer was made from. */
export interface Basis {
  readonly route: ReadRoute;
  readonly bundle: BundleRecord;
  /** The key that signed when it was rendered. */
  readonly keyid: string;
}

export interface Arrival {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly address: string;
  readonly visit: RouteMatch;
}

const CACHE_BYTES = 32 * 1024 * 1024;
/** About what an entry and its headers take. */
const OVERHEAD_BYTES = 1536;

/** Answers repeated reads ahead of express. It never refuses: whatever is not a plain success is for the routes. */
export class Shortcut {
  readonly #kept = new LRUCache<string, Kept>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ answer }, key) => OVERHEAD_BYTES + key.length + (answer.body?.length ?? 0),
  });
  readonly #failures = new WeakMap<IncomingMessage, unknown>();

  constructor(
    private readonly services: Pick<Services, "accounts" | "bundles" | "changes" | "downloads" | "keys" | "settings">,
  ) {}

  keep(request: IncomingMessage & { originalUrl: string }, { route, bundle, keyid }: Basis, answer: ReadReply): void {
    const key = keyOf(request, request.originalUrl);
    if (key === undefined) return;
    this.#kept.set(key, { route, name: bundle.name, bundle: new WeakRef(bundle), keyid, answer });
  }

  /** Answers the request, or else calls `passOn`. */
  handle(arrival: Arrival, passOn: RequestListener): void {
    const { request, response } = arrival;
    const { changes } = this.services;
    const key = keyOf(request, request.url);
    const kept = key === undefined ? undefined : this.#kept.get(key);
    const proceed = (): void => {
      if (!kept || !this.#send(arrival, kept)) passOn(request, response);
    };
    const giveUp = (failure: unknown): void => {
      this.#failures.set(request, failure);
      passOn(request, response);
    };
    if (kept && !changes.isFresh) changes.ensureFresh().then(proceed, giveUp);
    else proceed();
  }

  /** A request that has waited here for the catalog in vain should not wait once more in its route. */
  rethrowFailure(request: IncomingMessage): void {
    if (this.#failures.has(request)) throw this.#failures.get(request);
  }

  #send({ request, response, address, visit }: Arrival, { route, name, bundle, keyid, answer }: Kept): boolean {
    const { accounts, bundles, downloads, keys, settings } = this.services;
    const known = accounts.peekCaller(request.headers.authorization, address);
    if (!known || keyid !== keys.current) return false;
    const caller = known.value ?? NOBODY;
    if (caller.user === undefined && !isOpen("read", settings.private)) return false;
    const current = bundles.peek(name, caller);
    if (!current || current !== bundle.deref()) return false;

    const sent = sendAnswer(request, response, answer);
    if (!sent) return false;
    if (sent === "body" && route === "tarball") downloads.count(name);
    visit.route = route;
    visit.bundle = name;
    visit.user = caller.user;
    return true;
  }
}

/** All of a request that decides its answer, but for who asks and what they hold. Undefined for one that is not kept. */
function keyOf({ method, headers, socket }: IncomingMessage, url = ""): string | undefined {
  const { host, accept, "accept-encoding": encodings } = headers;
  if ((method !== "GET" && method !== "HEAD") || !host || url.includes("?")) return undefined;
  const { "x-forwarded-host": forwardedHost, "x-forwarded-proto": forwardedProtocol } = headers;
  // Whether these count depends on who sends them.
  const sender = forwardedHost || forwardedProtocol ? socket.remoteAddress : undefined;
  return JSON.stringify([url, host, accept, encodings, forwardedHost, forwardedProtocol, sender]);
}
