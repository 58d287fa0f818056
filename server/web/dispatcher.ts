import { type Request, type RequestHandler, type Response, Router } from "express";
import { codeOf, quote, RookeryError } from "../../bundle/errors.js";
import { type Caller, NOBODY } from "../accounts/caller.js";
import { readForm } from "../http/body.js";
import { answerFailures, type ErrorReply, type Listeners } from "../http/failures.js";
import { admit } from "../http/gate.js";
import { readWithinLease } from "../http/lease.js";
import type { Observer } from "../http/observer.js";
import { baseUrlOf } from "../http/paths.js";
import type { Services } from "../services.js";
import { wantsPage } from "./accept.js";
import { ASSETS } from "./assets.js";
import { failureView } from "./failure.js";
import { missingBundleView } from "./finding/missing.js";
import { Links } from "./links.js";
import type { Page, PageReply, PageRequest } from "./page.js";
import { PAGES } from "./pages.js";
import { renderPage, sendReply, setPageHeaders } from "./reply.js";
import { BrowserSession } from "./session.js";

const MAX_FORM_BYTES = 16 * 1024;

export interface PageSources {
  readonly services: Services;
  readonly observer: Observer;
  readonly listeners: Listeners;
}

const unknownPage: Page = {
  name: "page-unknown",
  method: "get",
  path: /^/,
  gate: "read",
  handle({ request, links }) {
    throw new RookeryError("ROUTE_NOT_FOUND", `There is no page at ${quote(links.page(request.path))}`);
  },
};

/** Answers for the paths below `/-/web`. */
export function pageRouter(sources: PageSources): Router {
  const dispatcher = new Dispatcher(sources);
  const router = Router().use(setPageHeaders);
  // Assets need no catalog, so the page that tells of an outage has its style.
  for (const { name, pattern, send } of ASSETS) {
    router.get(pattern, (request, response) => {
      sources.observer.routed(request, name, undefined);
      return send(request, response);
    });
  }
  for (const page of PAGES) router[page.method](page.path, dispatcher.handlerOf(page));
  return router
    .use((request, _response, next) => next(wantsPage(request) ? undefined : "router"))
    .use(dispatcher.handlerOf(unknownPage))
    .use(answerFailures(sources.listeners, (response, failure) => dispatcher.tell(response, failure)));
}

class Dispatcher {
  /** So that the page of a failure still shows who is logged in. */
  readonly #callers = new WeakMap<Request, Caller>();

  constructor(private readonly sources: PageSources) {}

  handlerOf(page: Page): RequestHandler<Record<string, string>> {
    const { services, observer } = this.sources;
    return async (request, response) => {
      const observed = observer.routed(
        request,
        page.name,
        page.path instanceof RegExp ? request.params.name : undefined,
      );
      const visit = await this.#begin(page, request, response);
      observed.user = visit.caller.user;
      this.#callers.set(request, visit.caller);
      const reply = await answer(page, visit, services).catch((error: unknown) => recover(error, visit));
      await sendReply(reply, visit);
    };
  }

  tell(response: Response, failure: ErrorReply): void {
    const { req: request, statusCode } = response;
    const { services } = this.sources;
    const links = this.#linksOf(request);
    const viewer = { caller: this.#callers.get(request) ?? NOBODY, here: hereOf(request, links), services };
    response.type("html").send(renderPage(failureView(statusCode, failure), { links, viewer }));
  }

  async #begin(page: Page, request: Request<Record<string, string>>, response: Response): Promise<PageRequest> {
    const { services } = this.sources;
    const { accounts, changes } = services;
    const { params, headers, ip: address = "" } = request;
    const links = this.#linksOf(request);
    const transfer = { request, response, base: links.base };
    // No form should be judged by rights that are gone.
    await (page.method === "post" ? changes.catchUp() : changes.ensureFresh());
    const session = await BrowserSession.of(transfer, accounts);
    // A token reads pages as it reads the API, but it never stands for a login.
    const takesToken = page.gate === "read" && session.caller.user === undefined;
    const holder = takesToken ? await accounts.authenticate(headers.authorization, address) : undefined;
    return {
      ...transfer,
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

/** The gate comes before any of a form is read, and the guard before the handler sees it. */
async function answer(page: Page, visit: PageRequest, { changes, settings }: Services): Promise<PageReply> {
  admit(visit.caller, page.gate, settings.private);
  if (page.method === "get") return readWithinLease(changes, async () => page.handle(visit));
  const form = await readForm(visit, page.mostFormBytes ?? MAX_FORM_BYTES);
  visit.session.guard(form);
  return page.handle({ ...visit, form });
}

/** Two failures have a better answer than their words. */
async function recover(error: unknown, visit: PageRequest): Promise<PageReply> {
  const { caller, links, here, params } = visit;
  if (codeOf(error) === "UNAUTHORIZED" && caller.user === undefined) return { redirect: links.login(here) };
  if (error instanceof RookeryError && error.code === "BUNDLE_NOT_FOUND" && params.name !== undefined) {
    return missingBundleView(params.name, error, visit);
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
