import type { IncomingMessage, ServerResponse } from "node:http";

export type ReplyHeaders = Readonly<Record<string, string>>;

export const COMMON_HEADERS: ReplyHeaders = {
  "Rookery-Api": "1",
  // Replies hold what publishers wrote, which a browser must never take for a page.
  "X-Content-Type-Options": "nosniff",
  // Most replies, a 404 too, depend on who asks. A route that knows better says so.
  "Cache-Control": "private, no-store",
};

/** What the system takes at once, however slow the client. */
const SOCKET_BUFFER_BYTES = 16 * 1024;

/** The reply to a read, as far as it has been worked out. */
export interface ReadReply {
  readonly etag: string;
  /** The headers of a 304. */
  readonly unchanged: ReplyHeaders;
  /** The headers of a 200. */
  readonly full?: ReplyHeaders | undefined;
  readonly body?: Buffer | undefined;
}

export function answerOf(etag: string, caching: ReplyHeaders): ReadReply {
  return { etag, unchanged: { ...COMMON_HEADERS, ...caching, ETag: etag } };
}

/** Returns what it has sent. That is nothing if the request needs a part that the answer lacks. */
export function sendAnswer(
  request: IncomingMessage,
  response: ServerResponse,
  { etag, unchanged, full, body }: ReadReply,
): "headers" | "body" | undefined {
  if (clientHas(request, etag)) {
    response.writeHead(304, unchanged).end();
    return "headers";
  }
  const isHead = request.method === "HEAD";
  if (!full || !(body || isHead)) return undefined;
  response.writeHead(200, full);
  if (isHead || !body) {
    response.end();
    return "headers";
  }
  // A server that stops takes a reply that has been ended for done, even if a slow client has yet to get it.
  if (body.length > SOCKET_BUFFER_BYTES) response.write(body, () => response.end());
  else response.end(body);
  return "body";
}

/** Not express's `fresh`: that gives up on `Cache-Control: no-cache`, which `fetch` adds to every conditional request. */
export function clientHas({ headers }: IncomingMessage, etag: string): boolean {
  const held = headers["if-none-match"];
  return held !== undefined && (held === "*" || held.includes(etag.slice(etag.indexOf('"'))));
}
