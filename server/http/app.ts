import type { RequestListener } from "node:http";
import express, { type Express, type Request, type RequestHandler, Router } from "express";
import { messageOf, quote, RookeryError } from "../../bundle/errors.js";
import { NOBODY } from "../accounts/caller.js";
import { clientAddress } from "../client-address.js";
import type { Services } from "../services.js";
import { pageRoutes } from "../web/mount.js";
import { wantsPage } from "./accept.js";
import { checkAccess, isOpen } from "./access-check.js";
import { errorHandler, type ErrorListeners } from "./failures.js";
import { readWithinLease } from "./lease.js";
import { Observer } from "./observer.js";
import { baseUrlOf } from "./paths.js";
import { COMMON_HEADERS } from "./read-reply.js";
import { ResponseCache } from "./response-cache.js";
import type { Route } from "./route.js";
import { allRoutes } from "./routes/index.js";

/** These routes use no cache, and must answer while the database is down. */
const ABOUT_THE_PROCESS = new Set(["ping", "about", "health", "ready", "metrics"]);

export function createApp(services: Services, onError?: (error: unknown) => void): RequestListener {
  const { publicUrl, trustProxy } = services.settings;
  const observer = new Observer(services);
  const responseCache = new ResponseCache(services);
  const listeners: ErrorListeners = {
    onError(error, request) {
      observer.failed(error, request);
      onError?.(error);
    },
    onOutage: (error, request) => observer.failed(error, request),
  };
  const router = Router();
  for (const route of allRoutes(services, responseCache)) {
    router[route.method](route.path, handlerOf(route, services, observer, responseCache));
  }
  router.use(pageRoutes({ services, observer, listeners }));

  const app = express().disable("x-powered-by").disable("etag");
  const isTrusted = trustProxies(app, trustProxy);
  // Express's own `ip` is whatever text a proxy wrote.
  Object.defineProperty(app.request, "ip", {
    get(this: Request) {
      return clientAddress(this, isTrusted);
    },
  });
  app.use(setCommonHeaders);
  // A proxy may pass the prefix on or strip it, so the routes are in both places.
  const prefix = publicUrl === undefined ? "/" : new URL(publicUrl).pathname;
  if (prefix !== "/") app.use(new RegExp(`^${prefix.replace(/[^\w/]/g, "\\$&")}(?=/)`), router);
  // Redirects a browser from `/prefix` to the home page, `/prefix/`.
  app.use((request, response, next) => {
    if (prefix !== "/" && request.path === prefix && wantsPage(request)) response.redirect(`${prefix}/`);
    else next();
  });
  app.use(router);
  app.use(({ method, path }) => {
    throw new RookeryError("ROUTE_NOT_FOUND", `This server does not answer ${method} ${quote(path)}`);
  });
  app.use(errorHandler(listeners));

  return (request, response) => {
    const address = clientAddress(request, isTrusted);
    responseCache.handle({ request, response, address, match: observer.watch(request, response, address) }, app);
  };
}

function handlerOf(
  route: Route,
  { accounts, changes, settings }: Services,
  observer: Observer,
  responseCache: ResponseCache,
): RequestHandler<Record<string, string>> {
  const needsCatalog = !ABOUT_THE_PROCESS.has(route.name) || !isOpen(route.access, settings.private);
  return async (request, response) => {
    const { params, headers, ip: address = "" } = request;
    const match = observer.routed(request, route.name, route.path instanceof RegExp ? params.name : undefined);

    /** The access check comes before the handler, and so before any of the body is read. */
    async function answer(): Promise<void> {
      const { authorization } = headers;
      const authenticated =
        needsCatalog && authorization ? await accounts.authenticate(authorization, address) : NOBODY;
      match.user = authenticated?.user;
      const caller = checkAccess(authenticated, route.access, settings.private);
      await route.handle({
        request,
        response,
        params,
        caller,
        address,
        base: settings.publicUrl ?? baseUrlOf(request),
      });
    }

    if (!needsCatalog) return answer();
    responseCache.rethrowFailure(request);
    // npm adds `?write=true` to a read of a document that it will edit and send back, which must not be stale.
    if (route.method === "get" && !request.url.endsWith("?write=true")) return readWithinLease(changes, answer);
    // Poll first: a request with a body cannot be retried, and a write must not be allowed by revoked rights.
    await changes.catchUp();
    return answer();
  };
}

const setCommonHeaders: RequestHandler = (_request, response, next) => {
  for (const [name, value] of Object.entries(COMMON_HEADERS)) response.setHeader(name, value);
  next();
};

/** Returns the test that express makes of the addresses. */
function trustProxies(app: Express, addresses: readonly string[]): (address: string) => boolean {
  try {
    return app.set("trust proxy", addresses).get("trust proxy fn") as (address: string) => boolean;
  } catch (cause) {
    throw new RookeryError("INVALID_CONFIGURATION", `Cannot trust these proxies: ${messageOf(cause)}`, {
      hint: "Name addresses, subnets such as 10.0.0.0/8, or loopback.",
      cause,
    });
  }
}
