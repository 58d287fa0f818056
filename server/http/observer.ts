import type { IncomingMessage, ServerResponse } from "node:http";
import type { Request } from "express";
import { isPackageName } from "../../bundle/identifier.js";
import { describeError, hide } from "../log.js";
import type { Services } from "../services.js";

/** What is known of a request once it has a route. The log has this in place of the URL, which may hold a token. */
export interface RouteMatch {
  route: string;
  bundle?: string | undefined;
  user?: string | undefined;
}

/** Monitors call these routes every few seconds, so they are logged only at the level debug. */
const PROBES = new Set(["health", "ready", "metrics"]);
/** The status that proxies log for a client that left before its answer. */
const CLIENT_LEFT = 499;

/** Counts and logs every request. */
export class Observer {
  readonly #matches = new WeakMap<IncomingMessage, RouteMatch>();

  constructor(private readonly services: Pick<Services, "log" | "metrics">) {}

  /** Has `answer` begin, and logs the request when it ends. The response cache bypasses `routed`, and fills in the match. */
  watch(
    request: IncomingMessage,
    response: ServerResponse,
    address: string,
    answer: (match: RouteMatch) => void,
  ): void {
    const { log, metrics } = this.services;
    const { method = "" } = request;
    const match: RouteMatch = { route: "unknown", bundle: undefined, user: undefined };
    const began = performance.now();
    const end = (): void => {
      const { route, bundle, user } = this.#matches.get(request) ?? match;
      const status = response.headersSent ? response.statusCode : CLIENT_LEFT;
      const ms = Math.round((performance.now() - began) * 100) / 100;
      metrics.requestEnded(route, method, status, ms);
      log.request(PROBES.has(route) ? "debug" : "info", { method, route, bundle, user, status, ms, address });
    };
    metrics.requestBegan();
    try {
      answer(match);
    } finally {
      // A cached reply has usually left by now.
      if (response.writableFinished) end();
      else response.on("close", end);
    }
  }

  routed(request: Request, route: string, name: string | undefined): RouteMatch {
    const match = { route, bundle: name !== undefined && isPackageName(name) ? name : undefined };
    this.#matches.set(request, match);
    return match;
  }

  failed(error: unknown, request: Request): void {
    const err = hide(describeError(error), possibleSecrets(request));
    this.services.log.error({ ...this.#matches.get(request), err }, "request failed");
  }
}

/** The parts of a request to hide in a logged error, which may quote any of them. */
function possibleSecrets({ headers, originalUrl }: Request): string[] {
  const [path = "", ...query] = originalUrl.split(/[?&]/);
  const [, ...afterToken] = unescapeAscii(path).split(/\/token\/+/i);
  const inUrl = [...afterToken, ...query.map((pair) => pair.slice(pair.indexOf("=") + 1))];
  const inHeaders = [headers.authorization?.split(" ").at(-1), headers.cookie, headers["npm-otp"]].flat();
  const spellings = inUrl.flatMap((text) => [text, unescapeAscii(text), text.replace(/\/+$/, "")]);
  return [originalUrl, path, ...spellings, ...inHeaders.filter((text) => text !== undefined)];
}

/** Unlike `decodeURIComponent`, this does not throw on a stray `%`. */
function unescapeAscii(text: string): string {
  return text.replace(/%[0-7][\da-f]/gi, (escape) => decodeURIComponent(escape));
}
