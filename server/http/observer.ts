import type { NextFunction, Request, Response } from "express";
import { isPackageName } from "../../bundle/identifier.js";
import { describeError, hide } from "../log.js";
import type { Services } from "../services.js";

/** What is known of a request once it has a route. The log has this in place of the URL, which may hold a token. */
export interface Visit {
  route: string;
  bundle?: string | undefined;
  user?: string | undefined;
}

/** Monitors ask these every few seconds. */
const PROBES = new Set(["health", "ready", "metrics"]);
/** The status that proxies log for a client that left before its answer. */
const CLIENT_LEFT = 499;

/** Counts and logs every request. */
export class Observer {
  readonly #visits = new WeakMap<Request, Visit>();

  constructor(private readonly services: Pick<Services, "log" | "metrics">) {}

  readonly watch = (request: Request, response: Response, next: NextFunction): void => {
    const { log, metrics } = this.services;
    const { method, ip: address } = request;
    const began = performance.now();
    metrics.requestBegan();
    response.once("close", () => {
      const visit = this.#visits.get(request) ?? { route: "unknown" };
      const status = response.headersSent ? response.statusCode : CLIENT_LEFT;
      const ms = Math.round((performance.now() - began) * 100) / 100;
      metrics.requestEnded(visit.route, method, status, ms);
      log[PROBES.has(visit.route) ? "debug" : "info"]({ method, ...visit, status, ms, address }, "request");
    });
    next();
  };

  routed(request: Request, route: string, name: string | undefined): Visit {
    const visit = { route, bundle: name !== undefined && isPackageName(name) ? name : undefined };
    this.#visits.set(request, visit);
    return visit;
  }

  failed(error: unknown, request: Request): void {
    const err = hide(describeError(error), possibleSecrets(request));
    this.services.log.error({ ...this.#visits.get(request), err }, "request failed");
  }
}

/** An error may quote any part of its request. */
function possibleSecrets({ headers, originalUrl }: Request): string[] {
  const [path = "", ...query] = originalUrl.split(/[?&]/);
  const [, ...afterToken] = unescapeAscii(path).split(/\/token\/+/i);
  const inUrl = [...afterToken, ...query.map((pair) => pair.slice(pair.indexOf("=") + 1))];
  const inHeaders = [headers.authorization?.split(" ").at(-1), headers.cookie, headers["npm-otp"]].flat();
  const spellings = inUrl.flatMap((text) => [text, unescapeAscii(text), text.replace(/\/+$/, "")]);
  return [originalUrl, path, ...spellings, ...inHeaders.filter((text) => text !== undefined)];
}

/** Unlike `decodeURIComponent`, it takes a stray `%`. */
function unescapeAscii(text: string): string {
  return text.replace(/%[0-7][\da-f]/gi, (escape) => decodeURIComponent(escape));
}
