import type { Readable } from "node:stream";
import type { ComponentChildren } from "preact";
import type { RookeryError } from "../../bundle/errors.js";
import type { Exchange, RouteAccess } from "../http/route.js";
import type { Services } from "../services.js";
import type { Links } from "./links.js";
import type { BrowserSession } from "./session.js";

/** A route for browsers, below `/-/web`. An error that `handle` throws is shown as a page with that error's status. */
export interface Page {
  /** Names the request in logs and metrics. */
  readonly name: string;
  /** `get` also answers `HEAD`. */
  readonly method: "get" | "post";
  /** Without `/-/web`. */
  readonly path: string | RegExp;
  /** Who may open the page. A visitor who must log in first is redirected to the login page, and then back. */
  readonly access: RouteAccess;
  /** By default 16 KiB. */
  readonly maxFormBytes?: number;
  /** A `post` that works ends in a redirect. It runs once, however often its form is sent. */
  readonly handle: PageHandler;
  /** For a `post`: the page with the form, which a refusal shows again with the error and what was typed. */
  readonly showForm?: PageHandler;
}

type PageHandler = (request: PageRequest) => Promise<PageReply> | PageReply;

/** A request whose access has been checked. Use `response` only for headers: the handler returns the body. */
export interface PageRequest extends Exchange {
  readonly query: URLSearchParams;
  /** The fields of a `post`, which has passed the CSRF check. */
  readonly form: URLSearchParams;
  /** The link to the current page. Undefined for a `post`, which no link can repeat. */
  readonly here: string | undefined;
  readonly links: Links;
  readonly session: BrowserSession;
  readonly services: Services;
  /** The same for both requests of a double click, so that a wrong password counts once. */
  readonly attemptId?: string;
  /** Why the form is shown again. */
  readonly refusal?: RookeryError;
  /** What the form that redirected here has done. */
  readonly done?: FormDone | undefined;
}

export type PageReply = View | Bytes | PageRedirect;

/** How a form that has worked ends. */
export interface PageRedirect {
  readonly redirect: string;
  /** Shown once, on the page redirected to, and only to this browser's login. */
  readonly done?: FormDone;
}

export interface FormDone {
  readonly message: string;
  /** Such as a new token, for the user to copy. */
  readonly secret?: string;
}

/** What goes inside the layout. `body` has the page's one `h1`. */
export interface View {
  readonly title: string;
  readonly body: ComponentChildren;
  /** By default 200. */
  readonly status?: number | undefined;
  /** For a page with a search form of its own, so that the header has none. */
  readonly hasSearch?: boolean;
  /** For a refused form: the request to render with, which has what was typed and the refusal. */
  readonly shownFor?: PageRequest;
}

export interface Bytes {
  readonly bytes: Uint8Array | Readable;
  readonly type: string;
  readonly headers: Readonly<Record<string, string>>;
}
