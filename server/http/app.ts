import { IncomingMessage, type RequestListener, type ServerOptions, ServerResponse } from "node:http";
import express, { type Express, type Request, type RequestHandler, Router } from "express";
import { messageOf, quote, RookeryError } from "../../bundle/errors.js";
import { actingWith } from "../accounts/audit/credential.js";
import { NOBODY } from "../accounts/caller.js";
import { clientAddress, type ProxyTest } from "../client-address.js";
import type { Services } from "../services.js";
import { pageRoutes } from "../web/mount.js";
import { wantsPage } from "./accept.js";
import { checkAccess, checkReadOnly, isOpen, isWrite } from "./access-check.js";
import { errorHandler, type ErrorListeners } from "./failures.js";
import { readWithinLease } from "./lease.js";
import { borrow, mountOf, mountPathOf } from "./mount.js";
import { Observer } from "./observer.js";
import { baseUrlOf } from "./paths.js";
import { COMMON_HEADERS } from "./read-reply.js";
import { ResponseCache } from "./response-cache.js";
import type { Route } from "./route.js";
import { allRoutes } from "./routes/index.js";

/** These routes use no cache, and must answer while the database is down. */
const ABOUT_THE_PROCESS = new Set(["ping", "about", "health", "ready", "metrics"]);

export interface HttpApp {
  readonly handle: RequestListener;
  /** Makes these the classes of its requests and replies. */
  adopt(classes: MessageClasses): void;
}

export type MessageClasses = Required<Pick<ServerOptions, "IncomingMessage" | "ServerResponse">>;

export function createApp(services: Services, onError?: (error: unknown) => void): HttpApp {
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

  const layers = [
    setCommonHeaders,
    ...underPrefix(router, publicUrl),
    router,
    refuseUnknownRoute,
    errorHandler(listeners),
  ];
  const configured = trustProxies(trustProxy ?? []);
  // Express takes its proxies from its app, and each program's app that mounts us may trust others.
  const apps = new WeakMap<ProxyTest, Express>();
  function appFor(isTrusted: ProxyTest): Express {
    const app = apps.get(isTrusted) ?? expressTrusting(isTrusted).use(layers);
    apps.set(isTrusted, app);
    return app;
  }

  const handle: RequestListener = (request, response) => {
    const mount = mountOf(request);
    const isTrusted = trustProxy ? configured : (mount.isTrusted ?? configured);
    const address = clientAddress(request, isTrusted);
    observer.watch(request, response, address, (match) => {
      responseCache.handle({ request, response, address, match, mountPath: mount.path, isTrusted }, () => {
        borrow(request, response, mount);
        appFor(isTrusted)(request, response);
      });
    });
  };
  function adopt(classes: MessageClasses): void {
    const app = appFor(configured);
    app.request = Object.setPrototypeOf(classes.IncomingMessage.prototype, app.request) as Express["request"];
    app.response = Object.setPrototypeOf(classes.ServerResponse.prototype, app.response) as Express["response"];
  }
  return { handle, adopt };
}

/**
 * Express changes the prototype of each request and reply that lacks its own. That slows Node's HTTP code for all of
 * them, even for those that the response cache answers. Once an app adopts these classes, there is nothing to change.
 */
export function messageClasses(): MessageClasses {
  class AppRequest extends IncomingMessage {}
  class AppResponse<Asked extends IncomingMessage> extends ServerResponse<Asked> {}
  return { IncomingMessage: AppRequest, ServerResponse: AppResponse };
}

function expressTrusting(isTrusted: ProxyTest): Express {
  const app = express().disable("x-powered-by").disable("etag").set("trust proxy", isTrusted);
  // Express's own `ip` is whatever text a proxy wrote.
  Object.defineProperty(app.request, "ip", {
    get(this: Request) {
      return clientAddress(this, isTrusted);
    },
  });
  return app;
}

/** A proxy may pass the prefix of the public URL on or strip it, so the routes are in both places. */
function underPrefix(routes: Router, publicUrl: string | undefined): Router[] {
  const prefix = publicUrl === undefined ? "/" : new URL(publicUrl).pathname;
  if (prefix === "/") return [];
  const router = Router()
    // A mount has stripped the prefix, so what looks like it now is the name of a bundle.
    .use((request, _response, next) => next(mountPathOf(request) ? "router" : undefined))
    .use(new RegExp(`^${prefix.replace(/[^\w/]/g, "\\$&")}(?=/)`), routes)
    // Redirects a browser from `/prefix` to the home page, `/prefix/`.
    .use((request, response, next) => {
      if (request.path === prefix && wantsPage(request)) response.redirect(`${prefix}/`);
      else next();
    });
  return [router];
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
      checkReadOnly(route, settings.readOnly);
      const caller = checkAccess(authenticated, route, settings.private);
      const exchange = { request, response, params, caller, address, base: settings.publicUrl ?? baseUrlOf(request) };
      await actingWith(isWrite(route) ? caller.credential : undefined, () => route.handle(exchange));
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

const refuseUnknownRoute: RequestHandler = ({ method, path }) => {
  throw new RookeryError("ROUTE_NOT_FOUND", `This server does not answer ${method} ${quote(path)}`);
};

/** Returns the test that express makes of the addresses. */
function trustProxies(addresses: readonly string[]): ProxyTest {
  try {
    return express().set("trust proxy", addresses).get("trust proxy fn") as ProxyTest;
  } catch (cause) {
    throw new RookeryError("INVALID_CONFIGURATION", `Cannot trust these proxies: ${messageOf(cause)}`, {
      hint: "Name addresses, subnets such as 10.0.0.0/8, or loopback.",
      cause,
    });
  }
}
