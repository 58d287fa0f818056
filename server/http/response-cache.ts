// Express costs several times as much as sending cached bytes. So the read routes store their replies here, and an
// identical request is answered without express. Access and freshness are still checked for every request.
import type { IncomingMessage, ServerResponse } from "node:http";
import { LRUCache } from "lru-cache";
import { NOBODY } from "../accounts/caller.js";
import type { BundleRecord, VersionRecord } from "../catalog/records.js";
import type { ProxyTest } from "../client-address.js";
import type { Services } from "../services.js";
import { isOpen } from "./access-check.js";
import type { RouteMatch } from "./observer.js";
import { type ReadReply, sendReadReply } from "./read-reply.js";

type ReadRoute = "bundle" | "version" | "tarball";

interface CachedResponse {
  readonly route: ReadRoute;
  readonly name: string;
  readonly version: string;
  /** The entry is current while this is the cached record. Weak, so that it keeps no evicted record in memory. */
  readonly bundle: WeakRef<BundleRecord>;
  readonly keyid: string;
  readonly reply: ReadReply;
}

/** What a reply was rendered from. */
export interface ReplySource {
  readonly route: ReadRoute;
  readonly bundle: BundleRecord;
  /** Of a tarball. */
  readonly version?: string;
  /** The signing key at the time of rendering. */
  readonly keyid: string;
}

export interface IncomingRequest {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly address: string;
  readonly match: RouteMatch;
  readonly mountPath: string;
  readonly isTrusted: ProxyTest;
}

/** No URL or header can hold this, or the line feeds between the parts of a key. */
const ABSENT = "\0";
const CACHE_BYTES = 32 * 1024 * 1024;
/** Roughly the memory that an entry and its headers take. */
const OVERHEAD_BYTES = 1536;

/** Answers repeated reads ahead of express. It sends only a 200 or a 304, and leaves every error to the routes. */
export class ResponseCache {
  readonly #entries = new LRUCache<string, CachedResponse | Buffer>({
    maxSize: CACHE_BYTES,
    sizeCalculation: (entry, key) =>
      OVERHEAD_BYTES + key.length + (("reply" in entry ? entry.reply.body : entry)?.length ?? 0),
  });
  /** Of the requests that went on to the routes, which change their URLs. */
  readonly #keys = new WeakMap<IncomingMessage, string>();
  readonly #failures = new WeakMap<IncomingMessage, unknown>();
  readonly #lookups;

  constructor(private readonly services: Services) {
    const { metrics } = services;
    this.#lookups = { replies: metrics.lookupsIn("replies"), tarballs: metrics.lookupsIn("streamed-tarballs") };
  }

  store(request: IncomingMessage, { route, bundle, version = "", keyid }: ReplySource, reply: ReadReply): void {
    const key = this.#keys.get(request);
    if (key === undefined) return;
    this.#lookups.replies.miss.value++;
    this.#entries.set(key, { route, name: bundle.name, version, bundle: new WeakRef(bundle), keyid, reply });
  }

  /** For a stream of many tarballs, whose reply is never the same twice. The bytes must have the version's hash. */
  storeTarball(bundle: BundleRecord, record: VersionRecord, bytes: Buffer): void {
    this.#entries.set(tarballKeyOf(bundle, record), bytes);
  }

  /** It checks no access. */
  storedTarball(bundle: BundleRecord, record: VersionRecord): Buffer | undefined {
    const entry = this.#entries.get(tarballKeyOf(bundle, record));
    const bytes = entry && "reply" in entry ? undefined : entry;
    this.#lookups.tarballs[bytes ? "hit" : "miss"].value++;
    return bytes;
  }

  /** Answers the request, or else calls `next`. */
  handle(incoming: IncomingRequest, next: () => void): void {
    const { request } = incoming;
    const { changes } = this.services;
    const key = keyOf(incoming);
    const entry = key === undefined ? undefined : this.#entries.get(key);
    const cached = entry && "reply" in entry ? entry : undefined;
    const proceed = (): void => {
      if (cached && this.#send(incoming, cached)) return;
      if (key !== undefined) this.#keys.set(request, key);
      next();
    };
    const giveUp = (failure: unknown): void => {
      this.#failures.set(request, failure);
      next();
    };
    if (cached && !changes.isFresh) changes.ensureFresh().then(proceed, giveUp);
    else proceed();
  }

  /** Throws any outage that this request met in `handle`, so that its route does not wait for the catalog again. */
  rethrowFailure(request: IncomingMessage): void {
    if (this.#failures.has(request)) throw this.#failures.get(request);
  }

  #send(
    { request, response, address, match }: IncomingRequest,
    { route, name, version, bundle, keyid, reply }: CachedResponse,
  ): boolean {
    const { accounts, bundles, downloaders, downloads, keys, settings } = this.services;
    const known = accounts.peekCaller(request.headers.authorization, address);
    if (!known || keyid !== keys.current) return false;
    const caller = known.value ?? NOBODY;
    if (caller.user === undefined && !isOpen("read", settings.private)) return false;
    const current = bundles.peek(name, caller);
    if (!current || current !== bundle.deref()) return false;

    const sent = sendReadReply(request, response, reply);
    if (!sent) return false;
    if (sent === "body" && route === "tarball") {
      downloads.count(name);
      downloaders.note(name, version, { caller, address });
    }
    this.#lookups.replies.hit.value++;
    match.route = route;
    match.bundle = name;
    match.user = caller.user;
    return true;
  }
}

/** The hash alone would let an upstream's version, by listing it, expose a restricted bundle of this server. */
function tarballKeyOf({ origin, name }: BundleRecord, { integrity }: VersionRecord): string {
  return `${origin} ${name} ${integrity}`;
}

/** All that decides a request's reply, except credentials and `If-None-Match`. Undefined if it is not cacheable. */
function keyOf({ request, mountPath, isTrusted }: IncomingRequest): string | undefined {
  const { method, url = "", headers, socket } = request;
  const { host, accept = ABSENT, "accept-encoding": encodings = ABSENT } = headers;
  if ((method !== "GET" && method !== "HEAD") || !host || url.includes("?")) return undefined;
  const { "x-forwarded-host": forwardedHost, "x-forwarded-proto": forwardedProtocol } = headers;
  // The forwarded headers count only if the sender is a trusted proxy.
  const isProxied = Boolean(forwardedHost || forwardedProtocol) && isTrusted(socket.remoteAddress ?? "", 0);
  const forwarded = isProxied ? JSON.stringify([forwardedHost, forwardedProtocol]) : "";
  return [mountPath, url, host, accept, encodings, forwarded].join("\n");
}
