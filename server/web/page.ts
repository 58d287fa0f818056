import type { Readable } from "node:stream";
import type { ComponentChildren } from "preact";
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
  handle(request: PageRequest): Promise<PageReply> | PageReply;
}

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
}

export type PageReply = View | Bytes | { readonly redirect: string };

/** What goes inside the layout. `body` has the page's one `h1`. */
export interface View {
  readonly title: string;
  readonly body: ComponentChildren;
  /** By default 200. */
  readonly status?: number | undefined;
  /** For a page with a search form of its own, so that the header has none. */
  readonly hasSearch?: boolean;
}

export interface Bytes {
  readonly bytes: Uint8Array | Readable;
  readonly type: string;
  readonly headers: Readonly<Record<string, string>>;
}
