import type { Readable } from "node:stream";
import type { ComponentChildren } from "preact";
import type { Exchange, Gate } from "../http/route.js";
import type { Services } from "../services.js";
import type { Links } from "./links.js";
import type { BrowserSession } from "./session.js";

/** What a browser can ask for below `/-/web`. A failure that it throws is shown as a page with the failure's status. */
export interface Page {
  /** Stands for the request in logs and metrics. */
  readonly name: string;
  /** `get` also answers `HEAD`. */
  readonly method: "get" | "post";
  /** Without `/-/web`. `paths.ts` has the patterns of bundles. */
  readonly path: string | RegExp;
  /** A visitor who must log in first is sent to do so, and then back. */
  readonly gate: Gate;
  /** By default 16 KiB. */
  readonly mostFormBytes?: number;
  handle(visit: PageRequest): Promise<PageReply> | PageReply;
}

/** A request that has passed its page's gate. `response` is there for headers: the body is the handler's result. */
export interface PageRequest extends Exchange {
  readonly query: URLSearchParams;
  /** The fields of a `post`, which has passed the guard against other sites. */
  readonly form: URLSearchParams;
  /** The link to this very page, unless it answers a form. */
  readonly here: string | undefined;
  readonly links: Links;
  readonly session: BrowserSession;
  readonly services: Services;
}

export type PageReply = View | Redirect | Bytes;

/** What goes inside the layout. `body` has the page's one `h1`. */
export interface View {
  readonly title: string;
  readonly body: ComponentChildren;
  /** By default 200. */
  readonly status?: number;
  /** For a page with a search form of its own, so that the header has none. */
  readonly hasSearch?: boolean;
}

export interface Redirect {
  readonly redirect: string;
}

export interface Bytes {
  readonly bytes: Uint8Array | string | Readable;
  readonly type: string;
  readonly headers?: Readonly<Record<string, string>>;
}
