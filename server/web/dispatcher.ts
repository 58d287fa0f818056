// Takes a request to its page: reads the session, checks access and the form, runs the handler and sends the reply.
import { type Request, type RequestHandler, type Response, Router } from "express";
import { codeOf, quote, RookeryError } from "../../bundle/errors.js";
import { type Caller, NOBODY } from "../accounts/caller.js";
import { wantsPage } from "../http/accept.js";
import { checkAccess, checkReadOnly } from "../http/access-check.js";
import { errorHandler, type ErrorListeners, type ErrorReply } from "../http/failures.js";
import { readWithinLease } from "../http/lease.js";
import type { Observer } from "../http/observer.js";
import { baseUrlOf } from "../http/paths.js";
import type { Services } from "../services.js";
import { ASSETS } from "./assets.js";
import { failureView } from "./failure.js";
import { takeDone } from "./forms/done.js";
import { receiveForm } from "./forms/receive.js";
import { Links } from "./links.js";
import type { Page, PageReply, PageRequest } from "./page.js";
import { PAGES } from "./pages.js";
import { renderPage, sendAsset, sendReply, setPageHeaders } from "./reply.js";
import { missingBundleView } from "./search/search.js";
import { BrowserSession } from "./session.js";

export interface PageSources {
  readonly services: Services;
  readonly observer: Observer;
  readonly listeners: ErrorListeners;
}

const unknownPage: Page = {
  name: "page-unknown",
  method: "get",
  path: /^/,
  access: "read",
  handle({ request, links }) {
    throw new RookeryError("ROUTE_NOT_FOUND", `There is no page at ${quote(links.page(request.path))}`);
  },
};

/** The router for the paths below `/-/web`. */
export function pageRouter(sources: PageSources): Router {
  const dispatcher = new Dispatcher(sources);
  const router = Router().use(setPageHeaders);
  // Assets need no catalog, so the error page for a database outage still gets its stylesheet.
  for (const asset of ASSETS) {
    // Any hash matches: during an upgrade, a page from one process may ask another process for its assets.
    router.get(`/assets/${asset.name}-:hash.${asset.extension}`, (request, response) => {
      sources.observer.routed(request, `page-${asset.name}`, undefined);
      return sendAsset(asset, response);
    });
  }
  for (const page of PAGES) router[page.method](page.path, dispatcher.handlerOf(page));
  return router
    .use((request, _response, next) => next(wantsPage(request) ? undefined : "router"))
    .use(dispatcher.handlerOf(unknownPage))
    .use(errorHandler(sources.listeners, (response, failure) => dispatcher.sendError(response, failure)));
}

class Dispatcher {
  /** Remembered so that an error page still shows who is logged in. */
  readonly #callers = new WeakMap<Request, Caller>();

  constructor(private readonly sources: PageSources) {}

  handlerOf(page: Page): RequestHandler<Record<string, string>> {
    return async (request, response) => {
      const bundleName = page.path instanceof RegExp ? request.params.name : undefined;
      const observed = this.sources.observer.routed(request, page.name, bundleName);
      const pageRequest = await this.#begin(page, request, response);
      observed.user = pageRequest.caller.user;
      this.#callers.set(request, pageRequest.caller);
      const reply = await runHandler(page, pageRequest).catch((error: unknown) => recover(error, pageRequest));
      const done = "body" in reply ? await takeDone(pageRequest) : undefined;
      await sendReply(reply, { ...pageRequest, done });
    };
  }

  sendError(response: Response, failure: ErrorReply): void {
    const { req: request, statusCode } = response;
    const { services } = this.sources;
    const links = this.#linksOf(request);
    const viewer = { caller: this.#callers.get(request) ?? NOBODY, here: hereOf(request, links), links, services };
    response.type("html").send(renderPage(failureView(statusCode, failure), viewer));
  }

  async #begin(page: Page, request: Request<Record<string, string>>, response: Response): Promise<PageRequest> {
    const { services } = this.sources;
    const { accounts, changes } = services;
    const { params, headers, ip: address = "" } = request;
    const links = this.#linksOf(request);
    const http = { request, response, base: links.base };
    // A form must not act with rights that another process has just revoked, so a post waits for all changes.
    await (page.method === "post" ? changes.catchUp() : changes.ensureFresh());
    const session = await BrowserSession.of(http, accounts);
    // A bearer token may read pages as it reads the API, but it never counts as a login.
    const takesToken = page.access === "read" && session.caller.user === undefined;
    const holder = takesToken ? await accounts.authenticate(headers.authorization, address) : undefined;
    return {
      ...http,
      params,
      address,
      links,
      services,
      session,
      caller: holder ?? session.caller,
      here: hereOf(request, links),
      query: new URLSearchParams(searchOf(request)),
      form: new URLSearchParams(),
    };
  }

  #linksOf(request: Request): Links {
    return new Links(this.sources.services.settings.publicUrl ?? baseUrlOf(request));
  }
}

async function runHandler(page: Page, pageRequest: PageRequest): Promise<PageReply> {
  const { changes, settings } = pageRequest.services;
  checkReadOnly(page, settings.readOnly);
  if (page.method === "post") return receiveForm(page, pageRequest);
  checkAccess(pageRequest.caller, page, settings.private);
  return readWithinLease(changes, async () => page.handle(pageRequest));
}

/** Two errors get more than an error page: a missing login redirects, and a missing bundle suggests similar names. */
async function recover(error: unknown, pageRequest: PageRequest): Promise<PageReply> {
  const { caller, links, here, params, request } = pageRequest;
  if (codeOf(error) === "UNAUTHORIZED" && caller.user === undefined) {
    // No link can repeat a post, so the login leads back to the page that had the form.
    return { redirect: links.login(here ?? request.get("referer")) };
  }
  if (error instanceof RookeryError && error.code === "BUNDLE_NOT_FOUND" && params.name !== undefined) {
    return missingBundleView(params.name, error, pageRequest);
  }
  throw error;
}

function hereOf(request: Request, links: Links): string | undefined {
  if (request.method === "POST") return undefined;
  return request.path === "/" ? links.home() : links.page(request.path) + searchOf(request);
}

function searchOf({ url }: Request): string {
  return url.replace(/^[^?]*/, "");
}
