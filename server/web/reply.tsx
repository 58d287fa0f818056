import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { RequestHandler, Response } from "express";
import { renderToString } from "preact-render-to-string";
import { sendCompressed } from "./compression.js";
import { LinksContext, PageRequestContext } from "./context.js";
import { Layout, type Viewer } from "./layout.js";
import { Links } from "./links.js";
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
  // A page's URL may name a restricted bundle, which a link in its README must not leak.
  "Referrer-Policy": "same-origin",
  "Cross-Origin-Opener-Policy": "same-origin",
  "Cross-Origin-Resource-Policy": "same-origin",
};

export const setPageHeaders: RequestHandler = (_request, response, next) => {
  response.set(PAGE_HEADERS);
  next();
};

export async function sendReply(reply: PageReply, pageRequest: PageRequest): Promise<void> {
  const { request, response } = pageRequest;
  // Drains the body of a form that was rejected before it was read.
  request.resume();
  if ("redirect" in reply) response.status(303).location(reply.redirect).end();
  else if ("bytes" in reply) await sendBytes(reply, response);
  else await sendView(reply, pageRequest);
}

interface PageContext {
  readonly links: Links;
  readonly viewer: Viewer;
  readonly pageRequest?: PageRequest;
}

export function renderPage(view: View, { links, viewer, pageRequest }: PageContext): string {
  const html = renderToString(
    <LinksContext.Provider value={links}>
      <PageRequestContext.Provider value={pageRequest}>
        <Layout view={view} viewer={viewer} />
      </PageRequestContext.Provider>
    </LinksContext.Provider>,
  );
  return `<!doctype html>${html}`;
}

/**
 * Guards against BREACH: the size of a compressed page reveals whether text echoed from the request matches a secret in
 * the page. So a page with a CSRF token is not compressed. Nor is a page that another site has requested, since it may
 * show restricted bundles.
 */
async function sendView(view: View, pageRequest: PageRequest): Promise<void> {
  const { request, response, links, session } = pageRequest;
  const html = renderPage(view, { links, viewer: pageRequest, pageRequest });
  response.status(view.status ?? 200).type("html");
  if (session.hasShownFormToken || isFromOtherSite(request)) response.send(html);
  else await sendCompressed(html, response);
}

async function sendBytes({ bytes, type, headers = {} }: Bytes, response: Response): Promise<void> {
  response.set(headers).setHeader("Content-Type", type);
  if (bytes instanceof Readable) await pipeline(bytes, response);
  else response.setHeader("Content-Length", Buffer.byteLength(bytes)).end(bytes);
}
