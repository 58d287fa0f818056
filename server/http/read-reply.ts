import type { IncomingMessage, ServerResponse } from "node:http";

export type ReplyHeaders = Readonly<Record<string, string>>;

export const COMMON_HEADERS: ReplyHeaders = {
  "Rookery-Api": "1",
  // Replies hold what publishers wrote, which a browser must never take for a page.
  "X-Content-Type-Options": "nosniff",
  // Most replies, even a 404, depend on the caller. A route whose reply can be cached overrides this.
  "Cache-Control": "private, no-store",
};

/** How much the operating system accepts in one write, however slow the client is. */
const SOCKET_BUFFER_BYTES = 16 * 1024;

/** The reply to a GET or HEAD. `full` and `body` are missing if the request that made it did not need them. */
export interface ReadReply {
  readonly etag: string;
  /** The headers of a 304. */
  readonly unchanged: ReplyHeaders;
  /** The headers of a 200. */
  readonly full?: ReplyHeaders | undefined;
  readonly body?: Buffer | undefined;
}

export function readReplyOf(etag: string, caching: ReplyHeaders): ReadReply {
  return { etag, unchanged: { ...COMMON_HEADERS, ...caching, ETag: etag } };
}

/** Returns what was sent. Sends nothing, and returns undefined, if the request needs a part that the reply lacks. */
export function sendReadReply(
  request: IncomingMessage,
  response: ServerResponse,
  { etag, unchanged, full, body }: ReadReply,
): "headers" | "body" | undefined {
  if (matchesEtag(request, etag)) {
    writeHead(response, 304, unchanged).end();
    return "headers";
  }
  const isHead = request.method === "HEAD";
  if (!full || !(body || isHead)) return undefined;
  writeHead(response, 200, full);
  if (isHead || !body) {
    response.end();
    return "headers";
  }
  // A program's middleware that wraps `write`, as `compression` does, may never call back.
  if (body.length > SOCKET_BUFFER_BYTES && !Object.hasOwn(response, "write")) endOnceWritten(response, body);
  else response.end(body);
  return "body";
}

/** A shutdown closes the connection of an ended reply, even if some of it has yet to leave. */
function endOnceWritten(response: ServerResponse, body: Buffer): void {
  // Uncorking sends it now, where Node would wait for the next tick.
  response.cork();
  response.write(body, () => response.end());
  response.uncork();
  if (response.writableLength === 0) response.end();
}

/** Keeps what a program's middleware has put in `Vary`, such as the `Origin` of CORS. */
export function writeHead(response: ServerResponse, status: number, headers: ReplyHeaders = {}): ServerResponse {
  const theirs = response.getHeader("vary");
  if (theirs === undefined || headers.Vary === undefined) return response.writeHead(status, headers);
  return response.writeHead(status, { ...headers, Vary: `${String(theirs)}, ${headers.Vary}` });
}

/**
 * Whether `If-None-Match` matches. Express's `fresh` is false under `Cache-Control: no-cache`, which `fetch` adds to
 * every conditional request.
 */
export function matchesEtag({ headers }: IncomingMessage, etag: string): boolean {
  const held = headers["if-none-match"];
  return held !== undefined && (held === "*" || held.includes(etag.slice(etag.indexOf('"'))));
}
