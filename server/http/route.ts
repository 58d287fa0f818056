import type { Request, Response } from "express";
import type { Caller } from "../accounts/caller.js";

/**
 * Who gets as far as a route's handler.
 * - `open`: anyone.
 * - `read`: anyone, unless the server is private.
 * - `user`: any valid token.
 * - `write`: a token that is not read-only.
 * - `admin`: an administrator's token that is not read-only.
 */
export type RouteAccess = "open" | "read" | "user" | "write" | "admin";

export interface Route {
  /** Identifies the route in logs and metrics. A path is never logged, since it may hold a secret. */
  readonly name: string;
  /** `get` also answers `HEAD`. */
  readonly method: "get" | "put" | "post" | "delete" | "options";
  readonly path: string | RegExp;
  readonly access: RouteAccess;
  /** Otherwise a CI job's token gets no further than `read`. */
  readonly admitsJobs?: boolean;
  /** Set where a method other than GET changes nothing, so that a read-only server answers it. */
  readonly isQuery?: boolean;
  handle(exchange: Exchange): Promise<void> | void;
}

/** A request that has passed its route's access check, and whose body is still unread. */
export interface Exchange {
  readonly request: Request;
  readonly response: Response;
  readonly params: Readonly<Record<string, string>>;
  readonly caller: Caller;
  /** The server's public URL, with no slash at the end. */
  readonly base: string;
  /** The client's address. */
  readonly address: string;
}
