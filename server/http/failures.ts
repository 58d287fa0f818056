import type { ErrorRequestHandler, Request, Response } from "express";
import { codeOf, type ErrorCode, messageOf, quote, RookeryError } from "../../bundle/errors.js";
import { TooManyLogins } from "../accounts/throttle.js";

/** The errors that clients see. Any other becomes a 500 without its message, which may hold the server's paths. */
const STATUSES: Partial<Record<ErrorCode, number>> = {
  INTEGRITY: 400,
  INVALID_BUNDLE: 400,
  INVALID_IDENTIFIER: 400,
  INVALID_MANIFEST: 400,
  INVALID_RANGE: 400,
  INVALID_REQUEST: 400,
  UNAUTHORIZED: 401,
  FORBIDDEN: 403,
  BUNDLE_NOT_FOUND: 404,
  NOT_FOUND: 404,
  ROUTE_NOT_FOUND: 404,
  CONFLICT: 409,
  VERSION_TAKEN: 409,
  REQUEST_TOO_LARGE: 413,
  PUBLISH_REFUSED: 422,
  TOO_MANY_REQUESTS: 429,
  SERVER_UNAVAILABLE: 503,
};

type ErrorListener = (error: unknown, request: Request) => void;

export interface ErrorListeners {
  readonly onError: ErrorListener;
  /** Called for a 503 that has a cause, which the client is not told. */
  readonly onOutage: ErrorListener;
}

/** What a client is told. npm shows the user `error`. */
export interface ErrorReply {
  readonly error: string;
  readonly code: string;
  readonly hint?: string | undefined;
}

type ErrorSender = (response: Response, failure: ErrorReply) => void;

const sendJson: ErrorSender = (response, failure) => void response.json(failure);

/** The express error handler. It sets the status, and has `send` write the body. */
export function errorHandler({ onError, onOutage }: ErrorListeners, send = sendJson): ErrorRequestHandler {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- express knows an error handler by its four parameters
  return (thrown: unknown, request, response, _next) => {
    // The router throws a URIError for a stray `%`.
    const error =
      thrown instanceof URIError ? new RookeryError("INVALID_REQUEST", `${quote(request.path)} is not a path`) : thrown;
    const status = statusOf(error);
    // Discard the rest of an upload. If we closed the connection instead, most clients would never read the reply.
    request.resume();
    if (error instanceof RookeryError && status !== undefined && !response.headersSent) {
      if (error instanceof TooManyLogins) response.setHeader("Retry-After", error.retryAfterSeconds);
      if (status === 503 && error.cause !== undefined) onOutage(error, request);
      send(response.status(status), { error: error.message, code: error.code, hint: error.hint });
      return;
    }
    if (!isDisconnect(error)) onError(error, request);
    if (response.headersSent) response.destroy();
    else send(response.status(500), { error: "The server failed, and its log says why", code: "INTERNAL" });
  };
}

/** Undefined for a failure that clients are not told of. */
export function statusOf(error: unknown): number | undefined {
  return error instanceof RookeryError ? STATUSES[error.code] : undefined;
}

/** Whether the client disconnected, which is not worth logging as an error. */
function isDisconnect(error: unknown): boolean {
  if (codeOf(error) === "ERR_STREAM_PREMATURE_CLOSE") return true;
  return codeOf(error) === "ECONNRESET" && messageOf(error) === "aborted";
}
