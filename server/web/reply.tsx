import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { RequestHandler, Response } from "express";
import { renderToString } from "preact-render-to-string";
import type { PageAsset } from "./assets.js";
import { LinksContext, PageRequestContext } from "./context.js";
import { Layout, type Viewer } from "./layout.js";
import type { Bytes, PageRedirect, PageReply, PageRequest, View } from "./page.js";
import { isFromOtherSite } from "./session.js";

const PAGE_HEADERS = {
  "Content-Security-Policy": [
    "default-src 'none'",
    "script-src 'self'",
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
  if ("redirect" in reply) sendRedirect(reply, response);
  else if ("bytes" in reply) await sendBytes(reply, response);
  else await sendView(reply, reply.shownFor ?? pageRequest);
}

export function renderPage(view: View, viewer: Viewer, pageRequest?: PageRequest): string {
  const html = renderToString(
    <LinksContext.Provider value={viewer.links}>
      <PageRequestContext.Provider value={pageRequest}>
        <Layout view={view} viewer={viewer} />
      </PageRequestContext.Provider>
    </LinksContext.Provider>,
  );
  return `<!doctype html>${html}`;
}

/**
 * Guards against BREACH: the size of a compressed page reveals whether text echoed from the request matches a secret in
 * the page. So a page with a CSRF token or a new secret is not compressed. Nor is a page that another site has
 * requested, since it may show restricted bundles.
 */
async function sendView(view: View, pageRequest: PageRequest): Promise<void> {
  const { request, response, session, done } = pageRequest;
  const html = renderPage(view, pageRequest, pageRequest);
  response.status(view.status ?? 200).type("html");
  if (session.hasShownFormToken || done?.secret !== undefined || isFromOtherSite(request)) response.send(html);
  else await sendCompressed(html, response);
}

/** The body is for a program that sends a form and follows no redirect. */
function sendRedirect({ redirect, done }: PageRedirect, response: Response): void {
  response.status(303).location(redirect);
  if (done) response.type("text").send([done.message, done.secret].join("\n"));
  else response.end();
}

async function sendBytes({ bytes, type, headers }: Bytes, response: Response): Promise<void> {
  response.set(headers).setHeader("Content-Type", type);
  if (bytes instanceof Readable) await pipeline(bytes, response);
  else response.setHeader("Content-Length", Buffer.byteLength(bytes)).end(bytes);
}

export function sendAsset({ text, extension, hash }: PageAsset, response: Response): Promise<void> {
  if (response.req.params.hash === hash) response.setHeader("Cache-Control", "public, max-age=31536000, immutable");
  return sendCompressed(text, response.type(extension));
}

/** Sends text as gzip if the client accepts that. The content type must be set already. */
async function sendCompressed(text: string, response: Response): Promise<void> {
  response.vary("Accept-Encoding");
  if (response.req.acceptsEncodings("gzip") !== "gzip") return void response.send(text);
  const bytes = await promisify(gzip)(text);
  response.set("Content-Encoding", "gzip").send(bytes);
}
