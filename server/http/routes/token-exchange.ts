// The routes on which a CI job trades its identity token: npm's for one that publishes, and ours for the build cache.
import { messageOf, quote, RookeryError } from "../../../bundle/errors.js";
import { isPackageName } from "../../../bundle/identifier.js";
import { CACHE_PATH } from "../../../storage/build-cache/format.js";
import { invalidRequest } from "../../parse-request.js";
import type { Services } from "../../services.js";
import { type JobPurpose, publishing } from "../../trust/matching.js";
import { statusOf } from "../failures.js";
import { NAME } from "../paths.js";
import type { Exchange, Route } from "../route.js";

const EXCHANGE_PATH = new RegExp(`^/-/npm/v1/oidc/token/exchange/package/${NAME}$`, "i");

export function tokenExchangeRoutes({ trusts, buildCache, log }: Services): Route[] {
  async function forBundle(exchange: Exchange): Promise<void> {
    const { name = "" } = exchange.params;
    if (!isPackageName(name)) throw invalidRequest(`${quote(name)} is not a bundle's name`);
    await trade(exchange, publishing(name));
  }

  async function forCache(exchange: Exchange): Promise<void> {
    await trade(exchange, await buildCache.writers.jobPurpose());
  }

  async function trade({ request, response, address }: Exchange, purpose: JobPurpose): Promise<void> {
    const [, identityToken = ""] = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "") ?? [];
    request.resume();
    response.set("Cache-Control", "no-store");
    try {
      response.status(201).json({ token_type: "oidc", ...(await trusts.exchange(identityToken, purpose)) });
    } catch (error) {
      const status = statusOf(error);
      // Without any trust this is a 404, and no news: npm asks in every job that has an identity.
      if (!(error instanceof RookeryError) || status === undefined || status === 404) throw error;
      const { message, code, cause } = error;
      const entry = { bundle: purpose.name, address, reason: message, cause: cause && messageOf(cause) };
      log.warn(entry, "A CI job was refused a token");
      // npm goes on without a word after a refusal, but it prints this header. With --verbose it prints `message`.
      if (!request.headers["user-agent"]?.startsWith("rookery/")) {
        response.set("npm-notice", message.replace(/[^\x20-\x7e]/g, "?").slice(0, 1000));
      }
      response.status(status).json({ error: message, message, code });
    }
  }
  return [
    { name: "token-exchange", method: "post", path: EXCHANGE_PATH, access: "open", handle: forBundle },
    { name: "cache-token", method: "post", path: `/${CACHE_PATH}/token`, access: "open", handle: forCache },
  ];
}
