import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { RequestHandler, Response } from "express";
import { renderToString } from "preact-render-to-string";
import { LinksContext, VisitContext } from "./context.js";
import { Layout, type Viewer } from "./layout.js";
import type { Links } from "./links.js";
import type { Bytes, Reply, View, Visit } from "./page.js";

const PAGE_HEADERS = {
  "Content-Security-Policy": [
    "default-src 'none'",
    "style-src 'self'",
    "img-src 'self' data:",
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join("; "),
  // An address may name a restricted bundle, which a link in its README must not give away.
  "Referrer-Policy": "same-origin",
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
};

export const setPageHeaders: RequestHandler = (_request, response, next) => {
  response.set(PAGE_HEADERS);
  next();
};

export async function sendReply(reply: Reply, visit: Visit): Promise<void> {
  const { request, response, links } = visit;
  // A form may have been turned away unread.
  request.resume();
  if ("redirect" in reply) response.status(303).location(reply.redirect).end();
  else if ("bytes" in reply) await sendBytes(reply, response);
  else sendView(reply, { response, links, viewer: visit, visit });
}

interface Setting {
  readonly response: Response;
  readonly links: Links;
  readonly viewer: Viewer;
  readonly visit?: Visit;
}

export function sendView(view: View, { response, links, viewer, visit }: Setting): void {
  const html = renderToString(
    <LinksContext.Provider value={links}>
      <VisitContext.Provider value={visit}>
        <Layout view={view} viewer={viewer} />
      </VisitContext.Provider>
    </LinksContext.Provider>,
  );
  response
    .status(view.status ?? 200)
    .type("html")
    .send(`<!doctype html>${html}`);
}

async function sendBytes({ bytes, type, headers = {} }: Bytes, response: Response): Promise<void> {
  response.set(headers).setHeader("Content-Type", type);
  if (bytes instanceof Readable) await pipeline(bytes, response);
  else response.setHeader("Content-Length", Buffer.byteLength(bytes)).end(bytes);
}
