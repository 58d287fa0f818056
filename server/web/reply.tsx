import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { RequestHandler, Response } from "express";
import { renderToString } from "preact-render-to-string";
import { sendCompressed } from "./compression.js";
import { LinksContext, VisitContext } from "./context.js";
import { Layout, type Viewer } from "./layout.js";
import type { Links } from "./links.js";
import type { Bytes, PageReply, PageRequest, View } from "./page.js";
import { isFromOtherSite } from "./session.js";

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

export async function sendReply(reply: PageReply, visit: PageRequest): Promise<void> {
  const { request, response } = visit;
  // A form may have been turned away unread.
  request.resume();
  if ("redirect" in reply) response.status(303).location(reply.redirect).end();
  else if ("bytes" in reply) await sendBytes(reply, response);
  else await sendView(reply, visit);
}

interface PageContext {
  readonly links: Links;
  readonly viewer: Viewer;
  readonly visit?: PageRequest;
}

export function renderPage(view: View, { links, viewer, visit }: PageContext): string {
  const html = renderToString(
    <LinksContext.Provider value={links}>
      <VisitContext.Provider value={visit}>
        <Layout view={view} viewer={viewer} />
      </VisitContext.Provider>
    </LinksContext.Provider>,
  );
  return `<!doctype html>${html}`;
}

/**
 * The size of a compressed page tells whether what it repeats of the request matches a secret in it. So a page with a
 * form's token stays plain, and so does any that another site has asked for, as it may show restricted bundles.
 */
async function sendView(view: View, visit: PageRequest): Promise<void> {
  const { request, response, links, session } = visit;
  const html = renderPage(view, { links, viewer: visit, visit });
  response.status(view.status ?? 200).type("html");
  if (session.hasShownFormToken || isFromOtherSite(request)) response.send(html);
  else await sendCompressed(html, response);
}

async function sendBytes({ bytes, type, headers = {} }: Bytes, response: Response): Promise<void> {
  response.set(headers).setHeader("Content-Type", type);
  if (bytes instanceof Readable) await pipeline(bytes, response);
  else response.setHeader("Content-Length", Buffer.byteLength(bytes)).end(bytes);
}
